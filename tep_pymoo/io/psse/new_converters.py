"""New DC links as VSC lines, and new reactive sources as FACTS devices, each at the plan's operating point."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from tep_pymoo.arrays import Complexes, Floats, Integers
from tep_pymoo.io.new_equipment import new_dc_lines, new_sources
from tep_pymoo.io.psse.changes import Changes
from tep_pymoo.io.psse.converters import HOLDS_POWER, HOLDS_VOLTAGE
from tep_pymoo.network.case import Case
from tep_pymoo.network.elements import DCLines, Generators
from tep_pymoo.opf.point import OperatingPoint

UNKNOWN_DC_KV = 320.0  # with no resistance, it only scales the current


def add_converters(changes: Changes, case: Case, x: Integers, point: OperatingPoint | None) -> None:
    (lines, into_mva), (sources, _) = new_dc_lines(case, x, point), new_sources(case, x, point)
    if len(lines) or len(sources):
        vm_pu = np.where(point.energised, point.vm_pu, 1.0) if point else np.ones(len(case.buses))
        _add_dc_lines(changes, case, lines, into_mva, vm_pu)
        _add_sources(changes, case, sources, vm_pu)


def _add_dc_lines(changes: Changes, case: Case, lines: DCLines, into_mva: Complexes, vm_pu: Floats) -> None:
    """A loss in proportion to the flow is a converter's BLOSS, in kW for each ampere."""
    for at, name in zip(range(len(lines)), _free_names(changes, "vscdc", "LINK"), strict=False):
        ends = [
            (lines.from_bus[at], into_mva[at, 0].real, lines.from_q_min_mvar[at], lines.from_q_max_mvar[at]),
            (lines.to_bus[at], into_mva[at, 1].real, lines.to_q_min_mvar[at], lines.to_q_max_mvar[at]),
        ]
        ends.sort(key=lambda end: -end[1])  # the sending end first
        record = {"name": name, "comment": lines.name[at], "type1": HOLDS_POWER, "dcset1": 0.0 - ends[0][1]}
        record |= {"type2": HOLDS_VOLTAGE, "dcset2": UNKNOWN_DC_KV, "bloss2": lines.loss_share[at] * UNKNOWN_DC_KV}
        for n, (bus, _, lowest, highest) in enumerate(ends, 1):
            record |= {f"ibus{n}": int(case.buses.number[bus]), f"acset{n}": vm_pu[bus]}
            record |= {f"minq{n}": lowest + 0.0, f"maxq{n}": highest}
        changes.records["vscdc"].append(record)


def _add_sources(changes: Changes, case: Case, sources: Generators, vm_pu: Floats) -> None:
    """SHMX is a current, so it is what gives the range at the bus's lowest voltage."""
    for at, name in zip(range(len(sources)), _free_names(changes, "facts", "STATCOM"), strict=False):
        bus, mvar = sources.bus[at], max(sources.q_max_mvar[at], -sources.q_min_mvar[at])
        record = {"name": name, "comment": sources.name[at], "ibus": int(case.buses.number[bus]), "vset": vm_pu[bus]}
        changes.records["facts"].append(record | {"shmx": mvar / min(1.0, case.buses.vm_min_pu[bus] or 1.0)})


def _free_names(changes: Changes, section: str, stem: str) -> Iterator[str]:
    taken = {record["name"].strip().upper() for record in changes.raw.records[section]}
    return (name for number in count(1) if (name := f"{stem} {number}") not in taken)
