"""Our own columns, for each kind of table. A new kind needs a `Form` here, and a function that reads its rows."""

from typing import Any

from tep_pymoo.investments.kind import kinds_of
from tep_pymoo.io.tables.table import Field, Form
from tep_pymoo.network.elements import Banks, Candidates

YES_OR_NO = ("yes", "no")
STATUS = {"status": Field("flag", "No leaves the row out. Empty means yes.", YES_OR_NO)}
OFFER = {
    "cost": Field("number", "Of one circuit or unit. Give every cost in one unit of money."),
    "max_new": Field("whole", "The most that may be built. Empty means 1."),
    "min_new": Field("whole", "How many are committed already. Empty means 0."),
    "earliest_year": Field("year", "The first year in which the row may be built, in a study with stages."),
    "project": Field("text", "Rows with the same project are built together, each with max_new, or not at all."),
    "exclusive": Field("text", "Of the rows or projects with the same text here, at most one is built."),
    "money_unit": Field("text", "Of the cost, such as M$ or k€. Optional."),
    **STATUS,
}
NAME = {"name": Field("text", "Yours to choose. Every result shows it.")}


def _devices(table: Any) -> dict[str, Field]:
    return {
        column: Field("number", f"For the kind {kind.name}." + f" Empty means {default}." * (default is not None))
        for kind in kinds_of(table).values()
        for column, default in kind.columns.items()
    }


CANDIDATES = Form(
    "candidates",
    {
        **NAME,
        "from_bus": Field("bus", "By number or by name. A transformer's tap and shift are at this end."),
        "to_bus": Field("bus", "By number or by name."),
        "replaces": Field("text", "The existing circuit that goes when this row is built. Empty builds beside it."),
        **OFFER,
        "rate_mva": Field("number", "The rating. Empty keeps that of the circuit that is copied or replaced."),
        "r": Field("number", "Resistance, in p.u. on the case's base. With no r, x and b, the corridor is copied."),
        "x": Field("number", "Reactance, in p.u. on the case's base."),
        "b": Field("number", "Charging of both ends together, in p.u. on the case's base."),
        "g": Field("number", "Shunt conductance, in p.u. Empty means 0."),
        "length_km": Field("number", "Needed with data for each km, or with a std_type."),
        "std_type": Field("text", "A pandapower line type, in place of the impedance and rating."),
        "emergency_rate_mva": Field("number", "The rating after an outage. Empty means rate_mva."),
        "tap": Field("number", "A transformer's ratio, in p.u. Empty means 1."),
        "shift_deg": Field("number", "A transformer's phase shift, in degrees."),
        "angle_min_deg": Field("number", "The least angle across the circuit, in degrees."),
        "angle_max_deg": Field("number", "The largest angle across the circuit, in degrees."),
        "from_kv": Field("number", "Makes a from_bus that the case lacks a planned bus of this voltage."),
        "to_kv": Field("number", "Makes a to_bus that the case lacks a planned bus of this voltage."),
        "kind": Field("text", "Empty means ac.", tuple(kinds_of(Candidates))),
        **_devices(Candidates),
    },
    (("from_bus", "to_bus", "cost"),),
)
SHUNTS = Form(
    "shunts",
    {
        **NAME,
        "bus": Field("bus", "By number or by name."),
        "kind": Field("text", "Empty goes by the sign of mvar.", ("capacitor", "reactor", *[*kinds_of(Banks)][1:])),
        **_devices(Banks),
        "mvar": Field("number", "One unit's output at 1 p.u.: above 0 for a capacitor, below 0 for a reactor."),
        "switched": Field("flag", "Whether each state may have any number of the units on. Empty means no.", YES_OR_NO),
        **OFFER,
    },
    (("bus", "mvar", "cost"),),
)
SCENARIOS = Form(
    "scenarios",
    {
        "scenario": Field("text", "Its name. A plan must be feasible in each scenario here, and in no other."),
        "hours": Field("number", "Of a year, that it stands for. They should add up to 8,760."),
        "year": Field("whole", "The only stage that it belongs to. Empty means every stage."),
        "rating_scale": Field("number", "Multiplies every rating in this scenario. Empty means 1."),
        "bus": Field("bus", "The bus that the row is about. With no bus, area, zone or generator, it is about all."),
        "area": Field("text", "The area that the row is about."),
        "zone": Field("text", "The zone that the row is about."),
        "generator": Field("text", "The generator that the row is about."),
        "load_scale": Field("number", "Multiplies the load. Empty means 1, also on a row for one bus."),
        "load_mw": Field("number", "The whole load there, in place of a scale."),
        "load_mvar": Field("number", "Empty keeps the load's power factor."),
        "gen_scale": Field("number", "Multiplies the generators' active limits. Empty means 1."),
        "available_mw": Field("number", "The most that can be generated there, in place of a scale."),
    },
    (("scenario", "load_scale"),),
)
OUTAGES = Form(
    "outages",
    {
        **NAME,
        "outage": Field("text", "Such as 6-10, 6-10/2, gen#2, bus:7 or row3. Join with + what is lost together."),
        **STATUS,
    },
    (("outage",),),
)
GENERATORS = Form(
    "generators",
    {
        "generator": Field("text", "By its name, or as gen#2."),
        "cost_per_mwh": Field("number", "In the currency of the case's cost curves."),
        "quadratic": Field("number", "For each MW² and hour. Empty means 0."),
        "fixed": Field("number", "For each hour. Empty means 0."),
        "mw": Field("number", "For a curve with a row for each point: the output that the row's cost holds up to."),
        "cost_per_h": Field("number", "The whole cost of an hour at that output."),
    },
    (("generator", "cost_per_mwh"), ("generator", "mw", "cost_per_h")),
)
FUTURES = Form(
    "futures",
    {
        "future": Field("text", "Its name. Each future has a row for each stage, and all have the same years."),
        "probability": Field("number", "Of the future. Over the futures, they add up to 1."),
        "year": Field("year", "Of the stage."),
        "growth": Field("number", "Multiplies the case's load and generation in this stage, such as 1.3."),
        "add_load": Field("text", "New load from this stage on, as BUS:MW or BUS:MW:MVAR, with commas between."),
        "add_generation": Field("text", "New plants from this stage on, as BUS:MW."),
        "retire": Field("text", "What is gone from this stage on, named as outages are: gen:3,1-2."),
    },
    (("future", "probability", "year", "growth"),),
)
FORMS = (CANDIDATES, SHUNTS, SCENARIOS, OUTAGES, GENERATORS, FUTURES)
