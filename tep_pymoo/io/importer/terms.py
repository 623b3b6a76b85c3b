"""The headers that several kinds of table share."""

from tep_pymoo.io.importer.cells import are_flags, are_years
from tep_pymoo.io.importer.schema import Term, around

NUMBER = "no|nr|num|number|id|index|idx|code"
NODE = "bus|busbar|node|terminal|end"
PLACE = "substation|station|sub|ss|site|location"
FROM = "from|frm|fr|sending|send|start|origin|de|hv|primary|rectifier"
TO = "to|receiving|receive|recv|end|destination|dest|lv|secondary|inverter"
COUNT = f"{NUMBER}|n|count|qty|quantity|new|added|additional|additions|add|builds?|built|parallel|allowed|to|ij"
COUNT += "|circuits?|ckts?|ccts?|lines?|units?|banks?|steps?|blocks?|reinforcements?|expansions?"
COST = "costs?|capex|investments?|invest|inv|price|estimate|budget"
MONEY_WORDS = r"\d{4}|k|m|mm|mn|millions?|thousands?|real|nominal|prices|each"
GENERATOR = "gen|generator|generating|generation|machine|unit|plant"
READY = "inservice|service|commission(?:ing|ed)|build|online|available|completion|energi[sz](?:ation|ed)|ready|cod|isd"
WHEN = "year|date|from|target|planned|expected|start|earliest|possible|first"
STATUS = "status|stat|st|inservice|inserv|online|onperoff|onoff|available"
FLAGS = "state|candidate|service|on|allowed|availability|buildable|inuse|insvc|avail|eligible|closed|keep|valid"
GROUP = "project|scheme|package|programme|bundle"

# Words that speak of what any table may hold.
SPOKEN = (
    "status|stat|service|active|enabled|disabled|inactive|include[ds]?|exclude[ds]?|online|offline|available|"
    "feasible|permitted|approved|flag|switch|open|energi[sz]ed|connected|operational|deleted|retired|oos|svc|allowed|"
    "bus|buses|busbar|node|nodes|from|to|[ft]bus|"
    r"\w*rating|ratings|rate[abc]?|rated|limits?|lim|capacity|cap|ampacity|thermal|current|derat\w+|loading|"
    r"impedance|resistance|reactance|susceptance|admittance|conductance|capacitance|inductance|charging|"
    "taps?|ratio|angle|ang|shift|length|len|distance|dist|"
    "max|maximum|min|minimum|count|qty|quantity|circuits|ckts|units|parallel|multiplier|factor|scale|scaling"
)


def ends(extra: str = "") -> tuple[Term, ...]:
    """The two buses of a circuit. `extra` adds qualifiers."""
    more, either = f"{NODE}|{NUMBER}|{extra}".strip("|"), f"(?:{NODE}|{PLACE}|name)(?:{{}})(?:{NUMBER}|name)?"
    return (
        Term(f"{around(FROM, more)}|[fi](?:{NODE})(?:{more})?|(?:{NODE})[0ai]", "from_bus", "bus", loose=True),
        Term(f"{around(TO, more)}|[tj](?:{NODE})(?:{more})?|(?:{NODE})[bj]", "to_bus", "bus", loose=True),
        Term(around(FROM, f"{more}|{PLACE}|name"), "from_bus", "bus", weak=True, loose=True),
        Term(around(TO, f"{more}|{PLACE}|name"), "to_bus", "bus", weak=True, loose=True),
        Term(either.format("1|a") + "|i|source", "from_bus", "bus", weak=True),
        Term(either.format("1|2|b") + "|j|target|sink", "to_bus", "bus", weak=True),
    )


BUS = (
    Term(around("bus|buses|busbar|node|busi", f"{NUMBER}|load|at"), "bus", "bus", loose=True),
    Term(around(f"bus|node|{PLACE}", f"{NUMBER}|name"), "bus", "bus", weak=True, loose=True),
)
KV = (
    Term("(?:bus|nominal)?voltage(?:level)?", {"": "kv", "kv": "kv"}, alone=("kv",), weak=True),
    Term("base|from|to|bus", {"kv": "kv"}, weak=True),
)
ON = around("active|enabled?|included?|used?|selected|consider(?:ed)?", "is|flag|instudy")
OFF = around("inactive|disabled?|excluded?|skip|ignored?|cancell?ed|rejected|outofservice|offline", "is|flag")
INCLUDED = (Term(ON, "status", "flag", loose=True, strict=True), Term(OFF, "excluded", "flag", loose=True))
EXCLUSIVE = around("exclusive|exclusion|exclusivity|mutex", f"mutually?|group|set|{NUMBER}")
OFFERED = (
    Term(around(READY, f"{WHEN}|{READY}"), "earliest_year", "year", fits=are_years),
    Term(around(STATUS, "br|branch|line|circuit|project|is|flag|initial"), "status", "flag", loose=True, strict=True),
    Term(FLAGS, "status", "flag", fits=are_flags, strict=True),
    *INCLUDED,
    Term(around("max|maximum|upper|upto", f"{COUNT}|bound|per|corridor"), "max_new", loose=True, strict=True),
    Term(f"(?:{COUNT})(?:allowed|available)|buildlimit|nbar", "max_new", strict=True),
    Term(around("min|minimum|lower|committed|mustbuild|mandatory|forced", f"{COUNT}|bound|is"), "min_new", loose=True),
    Term(around("earliest|notbefore|firstyear|initialperiod", f"{WHEN}|{READY}"), "earliest_year", "year"),
    Term(around("year|(?:target|start)date", WHEN), "earliest_year", "year", weak=True, fits=are_years),
    Term("cost(?:cent(?:re|er)|code)", ""),
    Term("(?:cost|price|base|estimate|dollar)(?:year|date|level)|(?:year|date)(?:cost|price|estimate)", ""),
    Term(around("name|label", "line|circuit|candidate|branch|option|bank"), "name", "text"),
    Term("project|buildtogether|builtwith|package", "project", "text"),
    Term(f"(?:{GROUP})(?:{NUMBER}|name|group|ref|title)?", "project_label", "text", weak=True),
    Term(f"{EXCLUSIVE}|alternative(?:group|set)", "exclusive", "text", loose=True),
)
