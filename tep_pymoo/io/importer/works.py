"""What a row's words say is built: a DC link, a circuit in place of an old one, or two circuits at once."""

import re

from tep_pymoo.errors import InputError
from tep_pymoo.investments.kind import kinds_of
from tep_pymoo.io.importer.candidate_terms import NEW
from tep_pymoo.io.importer.cells import CROSSES, TICKS, are_flags, as_text
from tep_pymoo.io.importer.impedances import OWN_DATA
from tep_pymoo.io.importer.offers import LABELS, Remark
from tep_pymoo.io.importer.phrases import in_english
from tep_pymoo.io.importer.rows import REPLACING
from tep_pymoo.io.importer.screening import CLASS_WORDS
from tep_pymoo.io.importer.sheet import Sheet
from tep_pymoo.io.tables.outage_names import OutageFinder
from tep_pymoo.io.tables.table import Row, some
from tep_pymoo.network.elements import Candidates

DC = re.compile(r"\b((hv)?dc|vsc|lcc|direct current|back to back)\b")
NO_CIRCUIT = re.compile(r"\b(statcom|svc|shunt|storage|battery|bess|existing|capacitor|reactor|tcsc|sssc)\b")
UPGRADE = re.compile(r"upgrad|\bhtls\b|refurbish|\bdlr\b|dynamic (line )?rating|\bconver(t|sion)")
BESIDE = re.compile(
    r"\b(new (?!conductor|rating|acss|accc|htls)|new$|second|2 nd|parallel|additional|add\b|greenfield)"
)
HEDGED = re.compile(r"\b(no|not|without|instead|alternative|avoids?|than|after|unless|or)\b")
DOUBLE = re.compile(
    r"\b(double|twin|dual|two|2) (x )?(circuits?|ckts?|ccts?|terna)\b|^(double|d per c|dct)$|circuit\w* double"
)
COUNTS = {"single|simple|^s per c$|^sc$": 1, "double|twin|dual|two|^d per c$|^dct?$": 2}


def read_work(row: Row, said: list[Remark], sheet: Sheet, finder: OutageFinder) -> None:
    _read_kind(row, said, sheet)
    if row.cells["kind"] == Candidates.DEFAULT_DEVICE:
        _read_replacement(row, said, sheet, finder)
        _read_count(row, said, sheet)
    for remark in said if row.cells["kind"] == Candidates.DEFAULT_DEVICE and "replaces" not in row else ():
        if _is_in(remark, "type") and NO_CIRCUIT.search(remark.words) and not BESIDE.search(remark.words + " "):
            row.refuse(f"{remark}, and a candidate is a new AC line, a transformer or a DC link; remove the row")


def _is_in(remark: Remark, *names: str) -> bool:
    return remark.column is not None and remark.column.name in names


def _use(remark: Remark, sheet: Sheet) -> None:
    if remark.column and remark.column.name not in LABELS:
        sheet.take(remark.column)
        sheet.worded[remark.column] = None


def _read_kind(row: Row, said: list[Remark], sheet: Sheet) -> None:
    names = {alias: name for name, kind in kinds_of(Candidates).items() for alias in (name, *kind.aliases)}
    row.cells["kind"] = Candidates.DEFAULT_DEVICE
    for remark in said:
        kind = names.get(remark.words) or ("dc" if DC.search(remark.words) else "")
        if not kind:
            continue
        column = {in_english(as_text(cell)) for cell in remark.column.filled} if remark.column else set()
        if remark.words == "dc" and not column.isdisjoint(("sc", "s per c")):
            return  # a double circuit
        if kind != Candidates.DEFAULT_DEVICE and not (remark.words in names or _is_in(remark, "type", "conductor")):
            if OWN_DATA.isdisjoint(row.cells) or remark.column:
                row.refuse(f"{remark}, so it may be a DC link; say which in a column kind, with ac or dc")
            continue
        _use(remark, sheet)
        row.cells["kind"] = kind
        if kind == Candidates.DEFAULT_DEVICE:
            return
        if "rate_mva" in row and "rate_mw" not in row:
            row.cells["rate_mw"] = row.cells.pop("rate_mva")
        impedances = [row.cells.pop(name) for name in OWN_DATA & row.cells.keys()]
        if any(impedances):
            if remark.words == "dc" and column.isdisjoint(("ac", "hvac")):
                row.refuse(f"{remark}, and it has an impedance; empty that for a DC link, or write Double circuit")
            row.doubt(f"{remark}, so the row is a DC link, and its impedance is not used")
        return


def _read_replacement(row: Row, said: list[Remark], sheet: Sheet, finder: OutageFinder) -> None:
    """A cell in the column replaces settles it. Other words are followed where they are plain, or else refused."""
    circuit = _old_circuit(row, finder)
    if "replaces" in row:
        text = row.cells.pop("replaces")
        words, is_old = in_english(text), text.casefold().startswith("existing") and "-" not in text
        is_yes = text.casefold() in TICKS and (text != "1" or are_flags(sheet.named["replaces"].filled))
        if is_yes or is_old or REPLACING.match(words) or UPGRADE.match(words):
            row.cells["replaces"] = circuit or f"{row.text('from_bus')}-{row.text('to_bus')}"
        elif text.casefold() not in CROSSES and not BESIDE.match(words + " "):
            row.cells["replaces"] = text
        return
    way = "add a column replaces, with yes where the old circuit goes and no where it stays"
    for remark in said:
        is_plain = REPLACING.search(remark.words) and not (BESIDE.search(remark.words) or HEDGED.search(remark.words))
        is_label = remark.column is None or remark.column.name in LABELS
        if not (REPLACING.search(remark.words) or UPGRADE.search(remark.words)) or not (circuit or is_plain):
            continue
        if is_label and ("replaces" in sheet or not is_plain or not circuit):
            if circuit and (remark.column or REPLACING.search(remark.words)):
                row.doubt(f"{remark}, and it is built beside the old circuit. To settle that, {way}")
        elif is_plain and circuit:
            _use(remark, sheet)
            row.set("replaces", circuit, str(remark))
            row.doubt(f"A row that says it is rebuilt or uprated replaces the old circuit. To settle that, {way}")
            return
        else:
            row.refuse(
                f"{remark}; " + (way if circuit else "name the old circuit in a column replaces, or write no there")
            )
            return
    rating = next((name for name in ("rate_mva", "rate_mw", "max_i_ka") if name in row), "")
    if not (circuit and rating) or any(BESIDE.search(remark.words) for remark in said):
        return
    if row.number("old_rating", 0) > 0 and re.search(NEW, sheet.named[rating].words):
        row.set("replaces", circuit, f"its rating was {row.written['old_rating']}")
        row.doubt(f"A row with an old and a new rating replaces the old circuit. To settle that, {way}")
    elif OWN_DATA.isdisjoint(row.cells) and "replaces" not in sheet and "std_type" not in row:
        old = finder.case.branches.rate_mva[finder.named(circuit)[0][0].position]
        if rating != "max_i_ka" and row.number(rating) <= old:
            return
        row.doubt(f"A row with a higher rating is built beside the old circuit. To settle that, {way}")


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
    is_each = any(
        re.search(r"(?i)(/|per) ?(ckt|cct|circuit)", sheet.named[name].header) for name in row.cells.keys() & OWN_DATA
    )
    for remark in said:
        if not (DOUBLE.search(remark.words) or remark.words == "dc") or (
            _is_in(remark, *LABELS) and "replaces" in sheet
        ):
            continue
        if is_each and remark.column and not HEDGED.search(remark.words) and "single" not in remark.words:
            _use(remark, sheet)
            row.cells["circuits_built"] = 2
            row.doubt(f"{remark}, so two circuits are built together, for the row's cost")
        elif remark.column and remark.column.name not in LABELS and len(remark.words.split()) <= 3:
            row.refuse(
                f"{remark}. If its impedance and rating are each circuit's and its cost is for both, say "
                f'`columns="{remark.column.header[:40]}=circuits_built"`. Else give each circuit a row, in one project'
            )
        else:
            row.doubt(f"{remark}, and one circuit is built. For two, add a column circuits_built")
        return


def doubt_other_words(sheet: Sheet) -> None:
    """A column that counts as used for some of its words may hold others that we do not know."""
    known = (DC, REPLACING, BESIDE, DOUBLE, re.compile(f"^(?:{CLASS_WORDS.pattern}|hvac|yes|no|y)$"))
    for column in sheet.worded:
        if others := [
            text for text in map(as_text, column.filled) if not any(each.search(in_english(text)) for each in known)
        ]:
            sheet.table.doubt(f"In {column.header[:40]!r}, these are taken for new AC circuits: {some(others[:3])}")


def share_cost(row: Row) -> None:
    """Circuits that are built together are a project."""
    if (count := row.cells.get("circuits_built", 1)) > 1:
        if row.number("max_new", 1) != 1 or "replaces" in row:
            row.refuse("it has several circuits, and a max_new or a circuit to replace; give each circuit a row")
        row.set("cost", row.cells["cost"] / count, f"the cost is shared by {count} circuits")
        row.cells |= {"max_new": count, "min_new": row.number("min_new", 0) * count}
        row.cells.setdefault("project", row.text("name", f"row{row.count}"))
