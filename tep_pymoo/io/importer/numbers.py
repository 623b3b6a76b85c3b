"""Numbers as people type them, with a decimal point or comma and with separators between thousands."""

import re
import unicodedata

MINUS_SIGNS = str.maketrans("−–’", "--'")


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{thousands} '])\d{{3}}(?:(?P=mark)\d{{3}})*"
    return re.compile(rf"[-+]?(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?", re.ASCII)


PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def readings(text: str) -> dict[str, float]:
    """The value of a text under each decimal mark that it can be read with. "1,250" has two, and "1,25" has one."""
    if not text.isascii():
        digits = (unicodedata.normalize("NFKC", c) if "！" <= c <= "～" else c for c in text)  # full-width forms
        text = "".join(digits).translate(MINUS_SIGNS)
    if text.lower() in ("inf", "infinity", "∞"):
        return dict.fromkeys(PATTERNS, float("inf"))
    found = {}
    for mark, pattern in PATTERNS.items():
        if (match := pattern.fullmatch(text)) and not (match["mark"] and "e" in text.lower()):
            found[mark] = float((text.replace(match["mark"], "") if match["mark"] else text).replace(mark, "."))
    return found
