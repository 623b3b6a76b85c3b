"""What a row's words say is built: a DC link, a circuit in place of an old one, or two circuits at once."""

import re

from tep_pymoo.errors import InputError
from tep_pymoo.investments.kind import kinds_of
from tep_pymoo.io.importer.candidate_terms import NEW
from tep_pymoo.io.importer.cells import CROSSES, TICKS, are_flags, as_text
from tep_pymoo.io.importer.impedances import OWN_DATA
from tep_pymoo.io.importer.offers import Remark
from tep_pymoo.io.importer.phrases import in_english
from tep_pymoo.io.importer.rows import REPLACING
from tep_pymoo.io.importer.screening import CLASS_WORDS
from tep_pymoo.io.importer.sheet import Sheet
from tep_pymoo.io.tables.outage_names import OutageFinder
from tep_pymoo.io.tables.table import Row, option
from tep_pymoo.network.elements import Candidates

DC = re.compile(r"\b((hv)?dc|vsc|lcc|direct current|back to back)\b")
NO_CIRCUIT = re.compile(r"\b(statcom|svc|shunt|storage|battery|bess|existing|capacitor|reactor|tcsc|sssc)\b")
UPGRADE = re.compile(r"upgrad|\bhtls\b|refurbish|\bdlr\b|dynamic (line )?rating|\bconver(t|sion)")
BESIDE = re.compile(r"\b(new\b(?! (conductor|rating|acss|accc|htls))|second|2 nd|parallel|add(itional)?\b|greenfield)")
HEDGED = re.compile(r"\b(no|not|without|instead|alternative|avoids?|than|after|unless|or)\b")
DOUBLE = re.compile(
    r"\b(double|twin|dual|two|2) (x )?(circuit|ckt|cct|terna)|^(double|d per c|dct?)$|circuit\w* double"
)
COUNTS = {"single|simple|^s per c$|^sc$": 1, "double|twin|dual|two|^d per c$|^dct?$": 2}
KNOWN_WORDS = "|".join(each.pattern for each in (DC, REPLACING, BESIDE, DOUBLE)) + f"|^({CLASS_WORDS.pattern}|hvac)$"
AC = Candidates.DEFAULT_DEVICE
TO_SETTLE = "To settle that, add a column replaces, with yes where the old circuit goes and no where it stays"


def read_work(row: Row, said: list[Remark], sheet: Sheet, finder: OutageFinder) -> None:
    row.cells["kind"] = _kind(row, said, sheet)
    if row.cells["kind"] != AC:
        return
    circuit = _old_circuit(row, finder)
    if "replaces" in row:
        _read_replaces(row, circuit, sheet)
    elif not _follow_words(row, said, circuit, sheet) and circuit and not any(BESIDE.search(one.words) for one in said):
        _follow_ratings(row, circuit, sheet, finder)
    _read_count(row, said, sheet)
    for remark in said if "replaces" not in row else ():
        if remark.role == "type" and NO_CIRCUIT.search(remark.words) and not BESIDE.search(remark.words):
            row.refuse(f"{remark}, and a candidate is a new AC line, a transformer or a DC link; remove the row")


def _kind(row: Row, said: list[Remark], sheet: Sheet) -> str:
    names = {alias: name for name, kind in kinds_of(Candidates).items() for alias in (name, *kind.aliases)}
    remark = next((each for each in said if each.words in names or DC.search(each.words)), None)
    others = {in_english(as_text(cell)) for cell in remark.column.filled} if remark and remark.column else set()
    if not remark or (remark.words == "dc" and others & {"sc", "s per c"}):  # a double circuit
        return AC
    if remark.words not in names and remark.role != "type":
        if OWN_DATA.isdisjoint(row.cells) or remark.column:
            row.refuse(f"{remark}, so it may be a DC link; say which in a column kind, with ac or dc")
        return AC
    remark.use(sheet)
    if (kind := names.get(remark.words, "dc")) != AC:
        if "rate_mva" in row and "rate_mw" not in row:
            row.cells["rate_mw"] = row.cells.pop("rate_mva")
        impedances = [row.cells.pop(name) for name in OWN_DATA & row.cells.keys()]
        if any(impedances) and remark.words == "dc" and not others & {"ac", "hvac"}:
            row.refuse(f"{remark}, and it has an impedance; empty that for a DC link, or write Double circuit")
        elif any(impedances):
            row.doubt(f"{remark}, so the row is a DC link, and its impedance is not used")
    return kind


def _read_replaces(row: Row, circuit: str, sheet: Sheet) -> None:
    """The cell names a circuit, or says yes or no in some way."""
    text = row.cells.pop("replaces")
    words, is_old = in_english(text), text.casefold().startswith("existing") and "-" not in text
    is_yes = text.casefold() in TICKS and (text != "1" or are_flags(sheet.named["replaces"].filled))
    if is_yes or is_old or REPLACING.match(words) or UPGRADE.match(words):
        row.cells["replaces"] = circuit or f"{row.text('from_bus')}-{row.text('to_bus')}"
    elif text.casefold() not in CROSSES and not BESIDE.match(words):
        row.cells["replaces"] = text


def _follow_words(row: Row, said: list[Remark], circuit: str, sheet: Sheet) -> bool:
    """Plain words are followed, and others refused, or doubted if they are only a name. Returns whether any spoke."""
    for remark in said:
        is_replacing = REPLACING.search(remark.words)
        is_plain = is_replacing and not (BESIDE.search(remark.words) or HEDGED.search(remark.words))
        if not (is_plain or (circuit and (is_replacing or (remark.column and UPGRADE.search(remark.words))))):
            continue
        if remark.role in ("label", "heading") and ("replaces" in sheet or not (is_plain and circuit)):
            row.doubt(f"{remark}, and it is built beside any old circuit. {TO_SETTLE}")
            continue
        if is_plain and circuit:
            remark.use(sheet)
            row.set("replaces", circuit, str(remark))
            row.doubt(f"A row that says it is rebuilt or uprated replaces the old circuit. {TO_SETTLE}")
        else:
            row.refuse(
                f"{remark}. {TO_SETTLE if circuit else 'Name the old circuit in a column replaces, or write no'}"
            )
        return True
    return False


def _follow_ratings(row: Row, circuit: str, sheet: Sheet, finder: OutageFinder) -> None:
    rating = next((name for name in ("rate_mva", "rate_mw", "max_i_ka") if name in row), "")
    if rating and row.number("old_rating", 0) > 0 and re.search(NEW, sheet.named[rating].words):
        row.set("replaces", circuit, f"its rating was {row.written['old_rating']}")
        row.doubt(f"A row with an old and a new rating replaces the old circuit. {TO_SETTLE}")
    elif rating and OWN_DATA.isdisjoint(row.cells) and "replaces" not in sheet and "std_type" not in row:
        old = finder.case.branches.rate_mva[finder.named(circuit)[0][0].position]
        if rating == "max_i_ka" or row.number(rating) > old:
            row.doubt(f"A row with a higher rating is built beside the old circuit. {TO_SETTLE}")


def _old_circuit(row: Row, finder: OutageFinder) -> str:
    """The text that names what the row's corridor has now, or ""."""
    text = f"{row.text('from_bus', '')}-{row.text('to_bus', '')}" + f"/{row.text('circuit', '')}" * ("circuit" in row)
    try:
        return text if any(loss[0].table == "branches" for loss in finder.named(text)) else ""
    except InputError:
        return ""


def _read_count(row: Row, said: list[Remark], sheet: Sheet) -> None:
    """The row's impedance and rating are each circuit's, and `share_cost` later divides its cost."""
    if "circuits_built" in row:
        words = in_english(row.text("circuits_built"))
        count = next((count for pattern, count in COUNTS.items() if re.search(pattern, words)), 0)
        row.cells["circuits_built"] = int(words) if words.isdecimal() else count
        if not row.cells["circuits_built"]:
            row.refuse(f"{row.written['circuits_built'][:40]!r} is no number of circuits")
        return
    remark = next((each for each in said if DOUBLE.search(each.words)), None)
    if not remark or (remark.role == "label" and "replaces" in sheet):
        return
    headers = " ".join(sheet.named[name].header for name in OWN_DATA & row.cells.keys())
    is_plain = remark.column and not HEDGED.search(remark.words) and "single" not in remark.words
    if is_plain and re.search(r"(?i)(/|per) ?(ckt|cct|circuit)", headers):
        remark.use(sheet)
        row.cells["circuits_built"] = 2
        row.doubt(f"{remark}, so two circuits are built together, for the row's cost")
    elif remark.column and remark.role != "label" and len(remark.words.split()) <= 3:
        way = f"say {option('columns', f'{remark.column.header}=circuits_built')}. Else give each circuit a row"
        row.refuse(f"{remark}. If its impedance and rating are each circuit's and its cost is for both, {way}")
    else:
        row.doubt(f"{remark}, and one circuit is built. For two, add a column circuits_built")


def share_cost(row: Row) -> None:
    """Circuits that are built together are a project."""
    if (count := row.cells.get("circuits_built", 1)) > 1:
        if row.number("max_new", 1) != 1 or "replaces" in row:
            row.refuse("it has several circuits, and a max_new or a circuit to replace; give each circuit a row")
        row.set("cost", row.cells["cost"] / count, f"the cost is shared by {count} circuits")
        row.cells |= {"max_new": count, "min_new": row.number("min_new", 0) * count}
        row.cells.setdefault("project", f"row{row.count}")
