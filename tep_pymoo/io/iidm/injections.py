"""What stands at an IIDM file's buses: loads, shunts, generators, and the ends of DC and boundary lines."""

import math
from collections.abc import Mapping
from xml.etree.ElementTree import Element

import numpy as np

from tep_pymoo.io.exchange.draft import Draft, Row
from tep_pymoo.io.exchange.rows import REMOTE_CONTROL_NOTE
from tep_pymoo.io.iidm.branches import referred
from tep_pymoo.io.iidm.document import Fault, flag, number, pair, positive
from tep_pymoo.io.iidm.topology import Topology


class Injections:
    def __init__(self, draft: Draft, topology: Topology, elements: Mapping[str | None, Element]) -> None:
        self.draft, self.topology, self.elements = draft, topology, elements

    def add_all(self, root: Element) -> None:
        for load in root.iter("load"):
            self._add_demand(load, pair(load, "p0", "q0", None), 0j)
            if load.find("zipModel") is not None or load.find("exponentialModel") is not None:
                self.draft.note("Loads that vary with the voltage are taken as constant power", load.get("id", ""))
        for shunt in root.iter("shuntCompensator"):
            self._add_demand(shunt, 0j, _shunt_siemens(shunt))
        for unit in root.iter("generator"):
            self._add_generator(unit)
        paired = {line.get(f"boundaryLineId{side}") for line in root.iter("tieLine") for side in "12"}
        for line in root.iter("boundaryLine"):
            if line.get("id") not in paired:
                self._add_boundary_line(line)
        for row, compensator in enumerate(root.iter("staticVarCompensator"), 1):
            self._add_compensator(compensator, row)
        for row, battery in enumerate(root.iter("battery"), 1):
            mw = number(battery, "p0" if "p0" in battery.attrib else "targetP")
            target = number(battery, "q0" if "q0" in battery.attrib else "localTargetQ", 0.0)
            self._add_source(battery, (mw, mw, mw), self._reactive(battery, mw, target), kind="storage", row=row)
            self.draft.note("Batteries are held at their set-points", battery.get("id", ""))
        for row, line in enumerate(root.iter("hvdcLine"), 1):
            self._add_dc_line(line, row)

    def _at(self, element: Element) -> Row:
        terminal = self.topology.terminal(element)
        return {"place": element.get("id", ""), "on": terminal.on, "bus": terminal.bus}

    def _add_demand(self, element: Element, mva: complex, siemens: complex) -> None:
        shunt = siemens * self.topology.terminal(element).kv ** 2
        columns = {"load_mw": mva.real, "load_mvar": mva.imag, "shunt_mw": shunt.real, "shunt_mvar": shunt.imag}
        self.draft.demands.append(self._at(element) | columns)

    def _add_source(self, element: Element, mw: tuple[float, ...], mvar: tuple[float, ...], **labels: object) -> None:
        """`mw` and `mvar` each hold the minimum, the maximum and the set-point."""
        names = ("p_min_mw", "p_max_mw", "set_point_mw", "q_min_mvar", "q_max_mvar", "set_point_mvar")
        row = self._at(element) | dict(zip(names, (*mw, *mvar), strict=True))
        defaults = {"name": row["place"], "row": len(self.draft.generators) + 1, "forms_grid": False}
        self.draft.generators.append(row | defaults | labels)

    def _add_generator(self, unit: Element) -> None:
        mw = number(unit, "minP"), number(unit, "maxP"), number(unit, "targetP")
        mvar = self._reactive(unit, mw[2], number(unit, "localTargetQ", 0.0))
        self._add_source(unit, mw, mvar, forms_grid=_holds_voltage(unit))
        for target in (*unit.iter("regulatingTerminal"), *unit.iter("terminalRef")) if _holds_voltage(unit) else ():
            far = referred(target, "id", self.elements)
            if self.topology.terminal(far, self.topology.side_of(target)).bus != self._at(unit)["bus"]:
                self.draft.note(REMOTE_CONTROL_NOTE, unit.get("id", ""))

    def _add_boundary_line(self, line: Element) -> None:
        drawn, mw = pair(line, "p0", "q0", None), number(line, "generationTargetP", 0.0)
        mvar = self._reactive(line, mw, number(line, "generationTargetQ", 0.0))
        current = abs(drawn - complex(mw, mvar[2])) / self.topology.terminal(line).kv
        self._add_demand(line, drawn + pair(line, "r", "x") * current**2, pair(line, "g", "b"))
        if any(name.startswith("generation") for name in line.attrib):
            limits = number(line, "generationMinP", mw), number(line, "generationMaxP", mw)
            self._add_source(line, (*limits, mw), mvar, forms_grid=_holds_voltage(line))
        sentence = "Boundary lines are loads, with their charging and their losses at 1 p.u., and have no rating"
        self.draft.note(sentence, line.get("id", ""))

    def _add_compensator(self, unit: Element, row: int) -> None:
        is_set = unit.get("regulationMode") == "REACTIVE_POWER" and flag(unit, "regulating", True)
        target = "reactivePowerSetPoint" if "reactivePowerSetPoint" in unit.attrib else "reactivePowerSetpoint"
        least = most = 0.0 - number(unit, target if is_set else "localTargetQ", 0.0)  # which is what it draws
        if _holds_voltage(unit):
            least, most = (number(unit, limit) * self.topology.terminal(unit).kv ** 2 for limit in ("bMin", "bMax"))
            sentence = "Static var compensators are reactive sources, with their limits at 1 p.u."
            self.draft.note(sentence, unit.get("id", ""))
        self._add_source(unit, (0.0, 0.0, 0.0), (least, most, 0.0), kind="svc", row=row, is_scalable=False)

    def _add_dc_line(self, line: Element, row: int) -> None:
        sides = "12" if line.get("convertersMode") == "SIDE_1_RECTIFIER_SIDE_2_INVERTER" else "21"
        stations = [referred(line, f"converterStation{side}", self.elements) for side in sides]
        sent = number(line, "activePowerSetpoint")
        loss = sent * sum(number(station, "lossFactor", 0.0) for station in stations) / 100
        loss += number(line, "r") * (sent / positive(line, "nominalV")) ** 2
        values = {"place": line.get("id", ""), "row": row, "p_min_mw": sent, "p_max_mw": sent, "loss_mw": loss}
        for end, station, mw in zip(("from", "to"), stations, (-sent, sent - loss), strict=True):
            if station.tag == "lccConverterStation":
                least = most = -abs(mw) * math.tan(math.acos(min(abs(number(station, "powerFactor")), 1.0)))
            else:
                target = number(station, "localTargetQ", number(station, "reactivePowerSetpoint", 0.0))
                least, most, _ = self._reactive(station, mw, target)
            values |= {f"{end}_bus": self._at(station)["bus"], f"{end}_q_min_mvar": least, f"{end}_q_max_mvar": most}
        self.draft.dc_lines.append(values | {"on": all(self._at(station)["on"] for station in stations)})
        self.draft.note("DC lines are held at their schedule", line.get("id", ""))

    def _reactive(self, unit: Element, mw: float, target: float) -> tuple[float, float, float]:
        """The minimum, the maximum and the set-point. A unit that does not hold a voltage gives its target."""
        if not _holds_voltage(unit):
            if (remote := unit.find("voltageRegulation[@mode='REACTIVE_POWER'][@targetValue]")) is not None:
                self.draft.note("Reactive power is not controlled at a remote terminal", unit.get("id", ""))
                target = number(unit, "localTargetQ", 0.0 if len(remote) else number(remote, "targetValue"))
            return target, target, target
        if points := unit.findall("reactiveCapabilityCurve/point"):
            self.draft.note("Capability curves are taken at the file's output", unit.get("id", ""))
            p, least, most = np.array(sorted([number(it, name) for name in ("p", "minQ", "maxQ")] for it in points)).T
            return float(np.interp(mw, p, least)), float(np.interp(mw, p, most)), target
        if (limits := unit.find("minMaxReactiveLimits")) is None:
            return -math.inf, math.inf, target
        return number(limits, "minQ", -math.inf), number(limits, "maxQ", math.inf), target


def _holds_voltage(unit: Element) -> bool:
    """Version 1.18 says this in one way for every kind of equipment."""
    if (regulation := unit.find("voltageRegulation")) is not None:
        return regulation.get("mode", "").startswith("VOLTAGE") and flag(regulation, "regulating")
    if unit.get("regulationMode") == "VOLTAGE":
        return flag(unit, "regulating", True)
    return flag(unit, "voltageRegulatorOn") or flag(unit, "generationVoltageRegulationOn")


def _shunt_siemens(shunt: Element) -> complex:
    """A section of the non-linear model states the total with that many sections on."""
    count, sections = number(shunt, "sectionCount"), shunt.findall("shuntNonLinearModel/section")
    if not sections:
        model = next(shunt.iter("shuntLinearModel"), shunt)
        return count * complex(number(model, "gPerSection", 0.0), number(model, "bPerSection"))
    if count not in range(len(sections) + 1):
        raise Fault(shunt, f"sectionCount is {count:g}, and it has {len(sections)} sections")
    return pair(sections[int(count) - 1], "g", "b") if count else 0j
