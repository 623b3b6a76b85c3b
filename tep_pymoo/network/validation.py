"""What makes a case unusable, whichever file it came from."""

from collections.abc import Iterable, Iterator

import numpy as np

from tep_pymoo.arrays import Flags, Floats
from tep_pymoo.network.elements import Banks, Branches, Buses, Candidates, DCLines, Generators, Offers

MOST_NEW_CIRCUITS = 1000
REPEATED_NUMBER = "the number is used twice"
Rule = tuple[Flags, str]  # the rows that break it, and the cause
Element = Generators | Branches | DCLines | Banks
_NOUNS = {Generators: "generator", Branches: "branch", Candidates: "candidate", DCLines: "DC line", Banks: "bank"}


def find_problems(base_mva: float, buses: Buses, tables: Iterable[Element]) -> list[str]:
    """Every problem of a case, each with its element and cause."""
    problems = [] if 0 < base_mva < np.inf else [f"the MVA base is {base_mva}, and must be above 0"]
    if len(buses) == 0:
        return [*problems, "there are no buses"]
    problems += [f"bus {buses.number[at]}: {cause}" for at, cause in broken_rows(buses, len(buses))]
    for table in tables:
        problems += [f"{_NOUNS[type(table)]} {table.row[at]}: {cause}" for at, cause in broken_rows(table, len(buses))]
    return problems


def broken_rows(table: Buses | Element, bus_count: int) -> list[tuple[int, str]]:
    """The position and cause of each problem in one table, for a reader that can name the place in its file."""
    if isinstance(table, Buses):
        rules = _bus_rules(table)
    elif isinstance(table, Generators):
        rules = _generator_rules(table, bus_count)
    elif isinstance(table, Banks):
        rules = _bank_rules(table, bus_count)
    elif isinstance(table, Candidates):
        rules = _candidate_rules(table, bus_count)
    elif isinstance(table, Branches):
        rules = _branch_rules(table, bus_count)
    else:
        rules = _dc_line_rules(table, bus_count)
    return [(position, cause) for broken, cause in rules for position in np.flatnonzero(broken).tolist()]


def sound_rows(generators: Generators, bus_count: int) -> Generators:
    """Those that could be switched on. A fault in a unit that is off is no reason to refuse a file."""
    broken = [position for position, _ in broken_rows(generators, bus_count)]
    return generators.take(np.setdiff1d(np.arange(len(generators)), broken)) if broken else generators


def _finite(**columns: Floats) -> Iterator[Rule]:
    for name, values in columns.items():
        yield ~np.isfinite(values), f"{name} is not a finite number"


def _range(lower: Floats, upper: Floats, what: str) -> Rule:
    return ~((lower <= upper) & (lower < np.inf) & (upper > -np.inf)), f"no {what} lies between its minimum and maximum"


def _bus_rules(buses: Buses) -> Iterator[Rule]:
    repeated = np.ones(len(buses), dtype=bool)
    repeated[np.unique(buses.number, return_index=True)[1]] = False
    yield repeated, REPEATED_NUMBER
    yield from _finite(
        load_mw=buses.load_mw, load_mvar=buses.load_mvar, shunt_mw=buses.shunt_mw, shunt_mvar=buses.shunt_mvar
    )
    yield _range(buses.vm_min_pu, buses.vm_max_pu, "voltage")
    yield buses.vm_max_pu <= 0, "the maximum voltage must be above 0"


def _generator_rules(generators: Generators, bus_count: int) -> Iterator[Rule]:
    yield (generators.bus < 0) | (generators.bus >= bus_count), "its bus does not exist"
    yield from _finite(set_point_mw=generators.set_point_mw, set_point_mvar=generators.set_point_mvar)
    yield _range(generators.p_min_mw, generators.p_max_mw, "active output")
    yield _range(generators.q_min_mvar, generators.q_max_mvar, "reactive output")


def _end_rules(table: Branches | DCLines, bus_count: int) -> Iterator[Rule]:
    for ends in (table.from_bus, table.to_bus):
        yield (ends < 0) | (ends >= bus_count), "one of its buses does not exist"
    yield table.from_bus == table.to_bus, "both ends are at the same bus"


def _branch_rules(branches: Branches, bus_count: int) -> Iterator[Rule]:
    yield from _end_rules(branches, bus_count)
    yield from _finite(
        r=branches.r_pu, x=branches.x_pu, g=branches.g_pu, b=branches.b_pu, tap=branches.tap, shift=branches.shift_deg
    )
    yield (branches.r_pu == 0) & (branches.x_pu == 0), "the impedance is zero"
    yield branches.tap <= 0, "the tap ratio must be above 0"
    yield ~(branches.rate_mva > 0), "the rating must be above 0"
    yield ~(branches.emergency_rate_mva >= 0), "the emergency rating is negative or not a number"
    yield _range(branches.angle_min_deg, branches.angle_max_deg, "angle")


def _candidate_rules(candidates: Candidates, bus_count: int) -> Iterator[Rule]:
    yield from _branch_rules(candidates, bus_count)
    yield from _offer_rules(candidates, "circuits")
    yield (
        (candidates.replaces >= 0) & (candidates.device != candidates.DEFAULT_DEVICE),
        "only an AC circuit can replace one",
    )


def _bank_rules(banks: Banks, bus_count: int) -> Iterator[Rule]:
    yield (banks.bus < 0) | (banks.bus >= bus_count), "its bus does not exist"
    yield from _finite(mvar=banks.mvar)
    yield banks.mvar == 0, "mvar is 0"
    yield banks.switched & (banks.device != banks.DEFAULT_DEVICE), "only a capacitor bank or a reactor is switched"
    yield from _offer_rules(banks, "units")


def _offer_rules(candidates: Offers, things: str) -> Iterator[Rule]:
    yield from _finite(cost=candidates.cost)
    yield candidates.cost < 0, "the cost is negative"
    yield (candidates.min_new < 0) | (candidates.max_new < 0), f"a number of {things} is negative"
    yield candidates.min_new > candidates.max_new, "min_new is above max_new"
    yield candidates.max_new > MOST_NEW_CIRCUITS, f"max_new is above the limit of {MOST_NEW_CIRCUITS}"


def _dc_line_rules(lines: DCLines, bus_count: int) -> Iterator[Rule]:
    yield from _end_rules(lines, bus_count)
    yield from _finite(loss_mw=lines.loss_mw, loss_share=lines.loss_share)
    yield _range(lines.p_min_mw, lines.p_max_mw, "flow")
    yield (lines.p_min_mw < 0) & (lines.loss_share >= 1), "it may run backwards, and loses all that enters it"
    yield _range(lines.from_q_min_mvar, lines.from_q_max_mvar, "reactive output at the from end")
    yield _range(lines.to_q_min_mvar, lines.to_q_max_mvar, "reactive output at the to end")
