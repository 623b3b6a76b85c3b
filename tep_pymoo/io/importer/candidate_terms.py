"""The headers of a table of candidates."""

from collections.abc import Sequence

from tep_pymoo.io.importer.cells import are_flags, are_identifiers, are_numbers, are_ones, as_number, as_text
from tep_pymoo.io.importer.costs import COST_PART
from tep_pymoo.io.importer.grids import Cell
from tep_pymoo.io.importer.schema import Schema, Term, around, bare_or
from tep_pymoo.io.importer.terms import COST, FROM, MONEY_WORDS, NODE, NUMBER, OFFERED, SPOKEN, TO, ends
from tep_pymoo.io.tables.forms import CANDIDATES

SERIES = "br|ij|branch|line|circuit|series|total|1|pos|positive|seq|sequence|ac|new|specific"
SHUNT = f"{SERIES}|shunt|charging|ch|sh|c"
IMPEDANCE = r"imped|resistan|reactan|susceptan|paramet|electrical|\br\b|\bx\b"
RATING = "rate|rating|ratings|limit|lim|capacity|capability|cap"
RATING += "|smax|pmax|fmax|snom|sn|srated|sr|maxflow|flowmax|maxpower|maxs|fijmax"
AMPERES = "ampacity|current|imax|maxi|inom|irated|ith|ir"
NEW = "new|proposed|upgraded|uprated|after|future|post"
NORMAL = f"longterm|normal|norm|nor|cont|continuous|thermal|therm|line|circuit|branch|flow|power|transfer|max|{NEW}"
NORMAL += "|maximum|rated|nominal|nom|summer|winter|sum|win|static|apparent|prefault|intact|transformer|carrying"
NORMAL += "|nameplate|admissible"
EMERGENCY = "emergency|emerg|emer|em|lte|postfault|contingency|postcontingency|shortterm|overload"
OLD = "existing|exist|old|present|before|original|pre"
RATED = r"rating|limit|capacit(?:y|ies)|ampacit"
CURRENT = around(AMPERES, f"{NORMAL}|{RATING}")
VOLTAGE = "voltage|volt|level|v|vn|un|u|vnom|base|nominal|rated"
ANGLE = "ang(?:le)?(?:diff|difference)?"
COST_WORDS = f"total|construction|capital|build|estimated|est|project|scheme|circuit|ckt|new|overnight|installed|{COST}"
COST_WORDS += f"|unit|upgrade|annual|annualised|annualized|{MONEY_WORDS}"
CORRIDOR = "corridor|line|branch|route|path|circuit|from(?:per)?to|buses|rightofway|link|connection"
WORK = "asset|equipment|project|branch|element|circuit|candidate|work"
REPLACING = "replaces?|replacing|replaced|replacement|reconductors?|upgrades"
TAP = around("tap|ratio|tapratio|turnsratio", "offnominal|transformer|trafo|setting") + "|windv1"
SHIFT = around("shift|angle|ang1?", "phase|shift|shifter|transformer")
PARALLEL = around("parallel|circuits|lines|ckts|df|derating|units", f"{NUMBER}|n|factor|parallel|new")
LENGTH = around("length|len|l|distance|dist", "line|route|circuit|total|corridor|approx|new|est")
POWER = around(f"s|p|power|max|maximum|rated|size|summer|winter|a|n|nominal|{NEW}", NORMAL)
IN_AMPERES = around(f"{AMPERES}|{RATING}", f"{NORMAL}|{AMPERES}") + "(?<!rating)(?<!rate)(?<!limit)(?<!lim)a|ia"
LETTERED = "(?:rate|rating|limit|lim)"
HALF_B = around("bper2|halfb|bhalf|half(?:line)?charging|halfsusceptance|1per2b", SHUNT)

CHARGING = {"": "b", "pu": "b", "pu/km": "b_pu_per_km"}
CHARGING |= {unit + per: f"b_{unit}{per.replace('/', '_per_')}" for unit in ("us", "mvar") for per in ("", "/km")}
CAPACITANCE = {"nf": "c_nf", "nf/km": "c_nf_per_km"}
COSTS = {"": "cost", "m": "cost", "/year": "cost", "pu": "cost", "/mva": "cost_per_mva", "/mw": "cost_per_mva"}
COSTS |= dict.fromkeys(("/km", "m/km", "/km/year"), "cost_per_km")


def _series(name: str) -> dict[str, str]:
    return {"": name, "pu": name, "pu/km": f"{name}_pu_per_km", "ohm": f"{name}_ohm", "ohm/km": f"{name}_ohm_per_km"}


def _rating(prefix: str = "") -> dict[str, str]:
    powers = {unit: f"{prefix}rate_{unit}" for unit in ("mva", "mw", "pu")}
    return {"": f"{prefix}rate_mva", "ka": f"{prefix}max_i_ka"} | powers


def _are_corridors(cells: Sequence[Cell]) -> bool:
    texts = [as_text(cell) for cell in cells if as_number(cell) is None]
    return len(texts) == len(cells) and all(set(text) & set("-–>→/") or " to " in text for text in texts)


TERMS = (
    *ends(),
    Term(CORRIDOR, "corridor", "text", weak=True, loose=True, fits=_are_corridors),
    Term(around(COST, COST_WORDS), COSTS, loose=True, alone=("$",), subject="cost|capex|price"),
    Term(around(COST, f"{COST_WORDS}|line"), COSTS, loose=True, weak=True, subject="cost|capex|price"),
    COST_PART,
    *OFFERED,
    Term(around("r|res|resistance|rac", f"{SERIES}|r"), _series("r"), subject=IMPEDANCE),
    Term(around("x|xl|reactance|react|reactor", f"{SERIES}|x|inductive"), _series("x"), subject=IMPEDANCE),
    Term(around("l|inductance", SERIES), {"mh": "l_mh", "mh/km": "l_mh_per_km"}),
    Term(around("b|susceptance|charging|qc", f"{SHUNT}|b"), CHARGING | CAPACITANCE, subject=IMPEDANCE),
    Term(HALF_B, {unit: (name, 2.0) for unit, name in CHARGING.items()}, subject=IMPEDANCE),
    Term(around("c|capacitance|cap", SHUNT), CAPACITANCE),
    Term(around("g|conductance", SHUNT), {"": "g", "pu": "g", "us": "g_us", "us/km": "g_us_per_km"}, subject=IMPEDANCE),
    Term("xperr(?:ratio)?|xrratio|xoverr", "x_over_r"),
    Term("[uv](?:k|sc|cc)|shortcircuitvoltage|impedancevoltage", {"pu": "vk"}),
    Term("[uv](?:kr|scr|r)", {"pu": "vkr"}),
    Term("(?:system|s)?base(?:power)?|sb", {"mva": "base_mva"}),
    Term("s(?:ystem)?base", "base_mva"),
    Term("[rxbc]0|zeroseq(?:uence)?[a-z]+", dict.fromkeys([*_series(""), *CHARGING, *CAPACITANCE], "")),
    Term(around(OLD, f"{RATING}|{NORMAL}"), dict.fromkeys(("mva", "mw", "ka"), "old_rating")),
    Term(f"(?:{OLD})(?:{RATING})|(?:{RATING})(?:{OLD})", "old_rating"),
    Term(f"current(?:{RATING})", dict.fromkeys(("mva", "mw"), "old_rating")),
    Term(f"{around(RATING, NORMAL)}|{LETTERED}[a1]", _rating(), alone=("mva", "mw", "ka"), subject=RATED),
    Term("(?:summer|winter)?(?:normal|norm|continuous|thermal)", _rating(), subject=RATED),
    Term(POWER, {"mva": "rate_mva", "mw": "rate_mw", "ka": "max_i_ka"}),
    Term(IN_AMPERES, {"": ("max_i_ka", 1e-3)}),
    Term(CURRENT, {"": ("max_i_ka", 1e-3)}, fits=lambda cells: any((as_number(cell) or 0) >= 20 for cell in cells)),
    Term(CURRENT, bare_or("ka", "max_i_ka"), subject=RATED),
    Term("i", {"ka": "max_i_ka"}),
    Term(around(EMERGENCY, f"{NORMAL}|{RATING}|{AMPERES}") + f"|{LETTERED}[b2]", _rating("emergency_"), subject=RATED),
    Term(f"{around('ste', RATING)}|{LETTERED}[c3]", _rating("emergency_"), weak=True, subject=RATED),
    Term(TAP, bare_or("pu", "tap")),
    Term(SHIFT, bare_or("deg", "shift_deg"), subject="angle|shift"),
    *(Term(f"{ANGLE}{end}|{end}{ANGLE}", bare_or("deg", f"angle_{end}_deg")) for end in ("min", "max")),
    Term(LENGTH, bare_or("km", "length_km") | {"m": ("length_km", 1e-3)}, alone=("km",), subject="length|distance"),
    Term("route|line|circuit|ckt|corridor", {"km": "length_km"}),
    Term("mileage", {"": ("length_km", 1.609344), "km": "length_km"}),
    Term("(?:std|standard)(?:line)?type", "std_type", "text"),
    Term(around("conductor|cable", "type|line|name") + "|linetype", "conductor", "text", weak=True),
    Term(around("type|kind|technology|tech|category|action|scope|works?", WORK), "type", "text", weak=True),
    Term("(?:is)?(?:(?:hv)?dc|doublecircuit)", "type", "text", weak=True, fits=are_flags),
    Term("(?:is)?(?:upgrade|uprat(?:e|ing)|rebuild|reconductoring)", "replaces", "text", fits=are_flags),
    Term("new(?:or|per)existing|existing(?:or|per)new", "replaces", "text"),
    Term("f|freq|frequency", bare_or("hz", "frequency_hz"), fits=lambda cells: all(map(as_number, cells))),
    Term(around(f"{FROM}|1", f"{VOLTAGE}|{NODE}|side"), {"kv": "from_kv"}),
    Term(around(f"{TO}|2", f"{VOLTAGE}|{NODE}|side"), {"kv": "to_kv"}),
    Term(f"(?:{FROM})(?:{NODE}|side)?voltage(?:level)?|voltage(?:{FROM})(?:{NODE}|side)?", "from_kv", fits=are_numbers),
    Term(f"(?:{TO})(?:{NODE}|side)?voltage(?:level)?|voltage(?:{TO})(?:{NODE}|side)?", "to_kv", fits=are_numbers),
    Term(around(VOLTAGE, f"{VOLTAGE}|line|operating|class|system"), {"kv": "kv"}, weak=True, alone=("kv",)),
    Term(around("voltage|vnom", "level|nominal|rated|line|operating|class"), "kv", weak=True),
    Term(around(REPLACING, "circuit|line|branch|existing|for|ckt"), "replaces", "text", loose=True),
    Term(f"(?:circuit|ckt|cct)(?:{NUMBER})?", "circuit", "text", weak=True, fits=are_identifiers),
    Term("builtcircuits", "circuits_built", "text"),
    Term("q(?:range)?|reactive(?:range|capability)", {"mvar": "q_mvar"}),
    Term("(?:converter)?loss(?:es)?", {"pu": ("loss_percent", 100.0)}),
    # These change nothing while they are 1, or describe what the case already holds.
    Term(f"{PARALLEL}|n|qty|quantity|count", "", fits=are_ones),
    Term(around("existing|exist|n0|nexist", f"{NUMBER}|n|circuits?|lines?|count"), "", fits=are_numbers),
    Term("maxloading", bare_or("pu", ""), fits=lambda cells: all(as_number(cell) == 100 for cell in cells)),
    Term(f"(?:{FROM}|{TO})(?:{NODE})?(?:area|zone|region|owner|x|y)", ""),
)
SCHEMA = Schema(
    CANDIDATES,
    TERMS,
    titles="candidates?(?:lines|circuits)?|new(?:lines|circuits)|nebranch",
    otherwise=(("corridor", "cost"), ("replaces", "cost")),
    repeats=("cost_part",),
    also="r_ohm_per_km, x_ohm_per_km, c_nf_per_km, max_i_ka, cost_part, circuits_built",
    speaks=(
        f"{SPOKEN}|{COST}|opex|expense|expenditure|npv|[rxbcgzl]|[rxbz]l|[fspin]max|nom|sil|mileage|miles|emergency|"
        "lines|copies|multiplicity|builds|many|[ul]b|ttc|ntc|loadability|nameplate|rtg|[sw][ne]|p|turns|"
        "offnominal|phi|theta|pst|[xzy](?:s|d|sh|pu)|imp|comp|via|tertiary|capital|annuity|oandm|lgth|"
        "normal|summer|winter|lte|ste|base|unit|compensation|shunt|reactor|df|double|bundles?|conductors|size|flow|"
        "power|amp|phase|pfe|windv|[gb][ij]|limite|potencia|leistung|strom|reaktanz|resistencia|widerstand|anzahl|"
        "circuitos|stromkreise|ternes|built|build|commit|fixed|dc|hvdc|stage|selectable|extendable"
    ),
    narrows="requires?|depends|prerequisite|excludes|exclusive|conflicts?|incompatible|retires?|removes|supersedes|existing|vector",
)
