"""What the titles, comments and footnotes of a table say about its units."""

import re

from tep_pymoo.io.importer.phrases import Unit, phrase

MOST_NOTE_LETTERS = 20_000
BASE = re.compile(
    r"(?<![\d.,])(\d{1,5})[ -]?mva base|"
    r"\b(?:base ?mva|mva base|s_?base|base power|system base)\W{1,4}(?:is |of )?(\d{1,5})\b|"
    r"\b(?:base(?: of| is)?|(?:p\.?u\.?|%|unit|cent) on(?: an?)?)\W{1,4}(\d{1,5})[ -]?mva"
)


def unit_in_notes(notes: str, subject: str) -> tuple[Unit, str]:
    """The unit in a clause such as "lengths in miles", and that clause."""
    clause = rf"(?:{subject})[^\d;.\n]{{0,40}}?(?:\bin |\bas |(?=\bper )|[(\[:])((?:p\.u\.|[^,;.()\[\]\n]){{1,40}})"
    for match in re.finditer(f"(?=({clause}))", notes[:MOST_NOTE_LETTERS] if subject else "", re.IGNORECASE):
        said = phrase(f"({re.split(r' and | of | for ', match[2])[0]})")
        if said.unit.kind and not said.words:
            return said.unit, match[1]
    return Unit(), ""


def base_in_notes(notes: str) -> float | None:
    match = BASE.search(notes[:MOST_NOTE_LETTERS].lower())
    return float(match[1] or match[2] or match[3]) or None if match else None
