"""IIDM's lines and transformers."""

import csv
import math
from collections.abc import Iterator, Mapping
from xml.etree.ElementTree import Element

from tep_pymoo.io.exchange.draft import Draft, Row
from tep_pymoo.io.exchange.rows import STAR_END_RATING, before_first_star, end_shunts, series, star_point
from tep_pymoo.io.iidm.document import Fault, number, pair, place, positive
from tep_pymoo.io.iidm.topology import SIDES, Terminal, Topology

KINDS_OF_LIMIT = ("currentLimits", "apparentPowerLimits", "activePowerLimits")
End = tuple[Element, str]  # an element, and the side of it that has a terminal


def add_branches(draft: Draft, root: Element, topology: Topology, elements: Mapping[str | None, Element]) -> None:
    tags = ("line", "twoWindingsTransformer", "tieLine")
    for row, element in enumerate((element for element in root.iter() if element.tag in tags), 1):
        ends: list[End] = [(element, "1"), (element, "2")]
        if element.tag == "tieLine" and element.get("voltageLevelId1") is None:
            ends = [(referred(element, f"boundaryLineId{side}", elements), "") for side in "12"]
        start, finish = (topology.terminal(*end) for end in ends)
        if element.tag == "twoWindingsTransformer":
            physics = _transformer(element, "", positive(element, "ratedU2"), start.kv, finish.kv, draft.base_mva)
        else:
            physics = _line(*_line_ohms(element, ends), start.kv, finish.kv, draft.base_mva)
        ratings = _ratings(dict(zip(ends, (start, finish), strict=True)), draft)
        draft.add_branch(_named(element, row, start, finish) | physics | ratings, start.on, finish.on)
    star = before_first_star([len(draft.buses)])
    for row, element in enumerate(root.iter("threeWindingsTransformer"), 1):
        centre = Terminal(star + row, positive(element, "ratedU0", positive(element, "ratedU1")), True)
        draft.buses.append(star_point(centre.bus, element.get("id", "")) | {"place": place(element)})
        for side in SIDES:
            start = topology.terminal(element, side)
            leg = _transformer(element, side, centre.kv, start.kv, centre.kv, draft.base_mva)
            leg |= _ratings({(element, side): start}, draft) | {"kind": "trafo3w", "to_rate_factor": STAR_END_RATING}
            draft.branches.append(_named(element, row, start, centre) | leg | {"on": start.on})


def referred(element: Element, attribute: str, elements: Mapping[str | None, Element]) -> Element:
    if (name := element.get(attribute)) is None or name not in elements:
        raise Fault(element, f"{attribute} names nothing in the file")
    return elements[name]


def _named(element: Element, row: int, start: Terminal, finish: Terminal) -> Row:
    name = element.get("id", "")
    return {"place": name, "name": name, "row": row, "from_bus": start.bus, "to_bus": finish.bus}


def _line_ohms(line: Element, ends: list[End]) -> tuple[complex, complex, complex]:
    """The impedance, and the admittance at each end. Each half of a tie line has its own at its bus."""
    if line.tag == "line":
        return pair(line, "r", "x", None), pair(line, "g1", "b1"), pair(line, "g2", "b2")
    if ends[0][0] is line:  # before version 1.10, the halves are attributes
        first, second = (pair(line, f"g1_{n}", f"b1_{n}") + pair(line, f"g2_{n}", f"b2_{n}") for n in "12")
        return pair(line, "r_1", "x_1", None) + pair(line, "r_2", "x_2", None), first, second
    (near, _), (far, _) = ends
    return pair(near, "r", "x", None) + pair(far, "r", "x", None), pair(near, "g", "b"), pair(far, "g", "b")


def _transformer(element: Element, leg: str, rated_kv: float, from_kv: float, to_kv: float, base_mva: float) -> Row:
    """Two windings, or one leg of three: a ratio, then the shunt, then the impedance, in ohms at `rated_kv`."""
    values = {name: number(element, name + leg, None if name in "rx" else 0.0) for name in "rxgb"}
    ratio, shift = rated_kv / positive(element, f"ratedU{leg or 1}"), 0.0
    for changer in (*element.findall(f"ratioTapChanger{leg}"), *element.findall(f"phaseTapChanger{leg}")):
        steps = changer.findall("step")
        at = number(changer, "tapPosition", math.nan) - number(changer, "lowTapPosition", 0.0)
        if at not in range(len(steps)):
            raise Fault(element, f"the tapPosition of its {changer.tag} is not one of its steps")
        step = steps[int(at)]
        values = {name: value * (1 + number(step, name, 0.0) / 100) for name, value in values.items()}
        ratio, shift = ratio * positive(step, "rho", 1.0), shift - number(step, "alpha", 0.0)
    base_ohm = to_kv**2 / base_mva
    impedance, admittance = complex(values["r"], values["x"]) / base_ohm, complex(values["g"], values["b"]) * base_ohm
    turns = {"tap": to_kv / from_kv / ratio, "shift_deg": shift}
    return {"kind": "trafo"} | turns | series(impedance) | end_shunts(admittance, 0j)


def _line(z: complex, y1: complex, y2: complex, from_kv: float, to_kv: float, base_mva: float) -> Row:
    """Where the ends' nominal voltages differ, the shunts make up for that."""
    shunts = (
        y * kv**2 / base_mva + (kv * (kv - other) / z / base_mva if z else 0)
        for y, kv, other in ((y1, from_kv, to_kv), (y2, to_kv, from_kv))
    )
    return {"kind": "line"} | series(z / (from_kv * to_kv / base_mva)) | end_shunts(*shunts)


def _ratings(terminals: Mapping[End, Terminal], draft: Draft) -> Row:
    """Each terminal has limits of its own. The tighter end's hold at both."""
    found = [limit for end, terminal in terminals.items() for limit in _limits(*end, terminal.kv)]
    if not found:
        return {"rate_mva": math.inf}
    kinds = {kind for _, _, kind in found}
    if len(kinds) > 1 or "activePowerLimits" in kinds:
        name = next(iter(terminals))[0].get("id", "")
        draft.note("Limits on active power, or of several kinds, are taken as one rating", name)
    normal, _, kind = min(found)
    emergency = min(mva for _, mva, _ in found)
    return {"rate_mva": normal, "emergency_rate_mva": emergency, "limits_current": kind == "currentLimits"}


def _limits(element: Element, side: str, kv: float) -> Iterator[tuple[float, float, str]]:
    """The permanent and the lowest temporary limit of each kind, in MVA at 1 p.u."""
    listed = element.get(f"selectedOperationalLimitsGroupIds{side}", "")
    selected = {listed, *next(csv.reader([listed]), [])}
    groups = [group for group in element.findall(f"operationalLimitsGroup{side}") if group.get("id") in selected]
    for kind in KINDS_OF_LIMIT:
        scale = math.sqrt(3) * kv / 1000 if kind == "currentLimits" else 1.0
        for limits in (*element.findall(kind + side), *(one for group in groups for one in group.findall(kind))):
            temporary = (number(limit, "value", math.inf) for limit in limits.findall("temporaryLimit"))
            # Without a permanent limit, the lowest temporary one is where an overload begins.
            stated = (number(limits, "permanentLimit", math.inf), *sorted(temporary))
            if values := [value * scale for value in stated if 0 < value < math.inf]:
                yield values[0], values[:2][-1], kind
