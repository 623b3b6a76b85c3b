"""A plan as RAW records, which PSS/E adds to the case in memory: a record of an existing element replaces it."""

from collections import defaultdict
from typing import Any

import numpy as np

from tep_pymoo.arrays import Integers
from tep_pymoo.errors import InputError
from tep_pymoo.investments.staging import standing_in
from tep_pymoo.io.new_equipment import NewShunt, new_shunts, origin
from tep_pymoo.io.psse.changes import Changes
from tep_pymoo.io.psse.checks import terminals
from tep_pymoo.io.psse.layouts import SHUNT_BLOCKS
from tep_pymoo.io.psse.new_converters import add_converters
from tep_pymoo.io.psse.posed import SECTION_OF_KIND, add_posed
from tep_pymoo.io.psse.reader import RawSource
from tep_pymoo.io.psse.records import Record, raw_text
from tep_pymoo.io.psse.shunts import CONTINUOUS, blocks
from tep_pymoo.network.case import Case
from tep_pymoo.opf.point import OperatingPoint

TITLES = ("Expansion plan from tep-pymoo: new and changed elements", "Read this on top of the original case (IC = 1)")
PHYSICS = "from_bus to_bus r_pu x_pu g_pu b_pu g_asymmetry_pu b_asymmetry_pu tap shift_deg rate_mva emergency_rate_mva"
LEAST_COMPENSATION_MVAR = 1e-3
MOST_STEPS = 9  # in one block of a switched shunt


def plan_raw_text(case: Case, added: Integers, point: OperatingPoint | None) -> str:
    """`point` gives the settings, the converters' outputs and the compensation."""
    if not isinstance(case.source, RawSource):
        raise InputError(f"{case.name}: a plan is written as RAW records only for a case that was read from a RAW file")
    x = standing_in(case, np.rint(added).astype(np.int64), None)
    circuits = case.split(x)[0] * (case.candidates.device == case.candidates.DEFAULT_DEVICE)
    changes = Changes(case.source.records())
    _add_planned_buses(changes, case, x)
    add_posed(changes, case, point)
    share = _rating_share(changes, case)
    for at in np.flatnonzero(circuits).tolist():
        for _ in range(circuits[at]):
            _add_circuit(changes, case, at, share)
        if (old := case.candidates.replaces[at]) >= 0:
            record = changes.edit(SECTION_OF_KIND[case.branches.kind[old]], case.branches.row[old])
            record |= {"stat": 0, "comment": f"replaced by {origin(case.candidates, at)}"}
    if point and point.tap_position is not None:
        _move_taps(changes, case, point.tap_position - case.tap_changers.position)
    if point and point.shunt_position is not None:
        shunts = case.switched_shunts
        for row, mvar in zip(shunts.row, (point.shunt_position - shunts.position) * shunts.step_mvar, strict=True):
            if abs(mvar) > 1e-9:
                changes.edit("swshunt", row)["binit"] += float(mvar)
    _add_shunts(changes, case, new_shunts(case, x, point))
    add_converters(changes, case, x, point)
    if point:
        _add_compensation(changes, case, point)
    return raw_text(changes.raw.header | {"ic": 1}, TITLES, changes.records)


def _add_planned_buses(changes: Changes, case: Case, x: Integers) -> None:
    buses, ends = case.buses, (case.branches.from_bus, case.branches.to_bus, case.offered("ends")[x > 0].ravel())
    rows = {bus["ibus"]: row for row, bus in enumerate(changes.raw.records["bus"], 1)}
    for at in np.unique(np.concatenate(ends)).tolist():
        number = int(buses.number[at])
        if number in case.source.isolated:
            changes.edit("bus", rows[number])["ide"] = 2 if at in case.generators.bus else 1
        elif number not in rows and not buses.is_inner[at]:
            limits = {"nvhi": buses.vm_max_pu[at], "nvlo": buses.vm_min_pu[at]}
            limits |= {"evhi": buses.emergency_vm_max_pu[at], "evlo": buses.emergency_vm_min_pu[at]}
            names = {
                "ibus": number,
                "name": buses.name[at][:12],
                "baskv": buses.base_kv[at],
                "area": buses.area[at] or 1,
            }
            changes.records["bus"].append(names | {name: pu for name, pu in limits.items() if np.isfinite(pu)})


def _rating_share(changes: Changes, case: Case) -> float:
    """What `max_loading` has multiplied the ratings by. The records state the full ones."""
    branches = case.branches
    for at in np.flatnonzero(np.isfinite(branches.rate_mva) & np.isin(branches.kind, ("line", "trafo"))):
        record = changes.original(SECTION_OF_KIND[branches.kind[at]], branches.row[at])
        if rating := record.get("rate1") or record.get("wdg1rate1"):
            return float(branches.rate_mva[at] / rating)
    return 1.0


def _add_circuit(changes: Changes, case: Case, at: int, share: float) -> None:
    new, old, like = case.candidates, case.branches, case.candidates.like_branch[at]
    start, finish = (int(case.buses.number[end[at]]) for end in (new.from_bus, new.to_bus))
    names = {"ckt": changes.free_circuit_id(start, finish), "stat": 1, "comment": f"candidate {origin(new, at)}"}
    if like >= 0 and all(getattr(new, name)[at] == getattr(old, name)[like] for name in PHYSICS.split()):
        section = SECTION_OF_KIND[old.kind[like]]
        if not (original := changes.original(section, old.row[like])).get("kbus"):
            changes.records[section].append(original | names | {"name": ""})
            return
    at_from_end = complex(new.g_pu[at], new.b_pu[at]) / 2
    at_to_end = at_from_end + complex(new.g_asymmetry_pu[at], new.b_asymmetry_pu[at]) / 2
    normal, emergency = (
        mva / share if np.isfinite(mva) else 0.0 for mva in (new.rate_mva[at], new.emergency_rate_mva[at])
    )
    rates = {"rate1": normal, "rate2": emergency or normal, "rate3": emergency or normal}
    names |= {"ibus": start, "jbus": finish}
    levels = {case.buses.base_kv[end[at]] for end in (new.from_bus, new.to_bus)} - {0.0}
    if new.tap[at] == 1 and new.shift_deg[at] == 0 and len(levels) < 2:
        charging = max(min(at_from_end.imag, at_to_end.imag), 0.0)
        shunts = {"gi": at_from_end.real, "bi": at_from_end.imag - charging, "bpu": 2 * charging}
        shunts |= {"gj": at_to_end.real, "bj": at_to_end.imag - charging}
        length = {"len": new.length_km[at]} if np.isfinite(new.length_km[at]) else {}
        changes.records["acline"].append(names | {"rpu": new.r_pu[at], "xpu": new.x_pu[at]} | shunts | rates | length)
        return
    magnetising, base = at_from_end / new.tap[at] ** 2, float(case.base_mva)
    changes.records["transformer"].append(
        names
        | {"mag1": magnetising.real, "mag2": magnetising.imag, "r1_2": new.r_pu[at], "x1_2": new.x_pu[at]}
        | {"sbase1_2": base, "windv1": new.tap[at], "ang1": new.shift_deg[at], "windv2": 1.0}
        | {f"wdg1{name}": mva for name, mva in rates.items()}
    )
    if at_to_end:  # a transformer's record has no shunt at this end
        changes.add_fixed_shunt(finish, at_to_end * base, f"part of the transformer of {names['comment']}")


def _move_taps(changes: Changes, case: Case, moves: Any) -> None:
    changers, branches = case.tap_changers, case.branches
    for at in np.flatnonzero(np.abs(moves) > 1e-9):
        branch = changers.branch[at]
        record = changes.edit("transformer", branches.row[branch])
        n = terminals(record).index(case.buses.number[branches.from_bus[branch]]) + 1
        record[f"windv{n}"] *= 1 + moves[at] * changers.ratio_step[at]
        record[f"ang{n}"] += moves[at] * changers.shift_step_deg[at]


def _add_shunts(changes: Changes, case: Case, shunts: list[NewShunt]) -> None:
    buses, switched = case.buses, defaultdict(list)
    for new in shunts:
        if new.switched:
            switched[new.bus].append(new)
        else:
            for units, source in new.batches:
                changes.add_fixed_shunt(int(buses.number[new.bus]), 1j * units * new.mvar, f"bank {source}")
    for bus, here in switched.items():
        batches = [(new.mvar, *batch) for new in here for batch in new.batches]
        steps = [
            (min(left, MOST_STEPS), mvar, 1) for mvar, units, _ in batches for left in range(units, 0, -MOST_STEPS)
        ]
        record = {
            "ibus": int(buses.number[bus]),
            "binit": float(sum(new.units_on * new.mvar for new in here)),
            "comment": "switched bank " + "; ".join(source for *_, source in batches),
            "vswhi": buses.vm_max_pu[bus],
            "vswlo": buses.vm_min_pu[bus],
        }
        _add_switched_shunt(changes, record, steps)


def _add_compensation(changes: Changes, case: Case, point: OperatingPoint) -> None:
    """As shunts, whose MVAr are those at 1 p.u. One whose output differs between states is continuous."""
    lowest, highest = point.compensation_range_mvar
    for at in np.flatnonzero((highest - lowest > LEAST_COMPENSATION_MVAR) & point.energised).tolist():
        bus, mvar = int(case.buses.number[at]), float(point.bus_compensation_mvar[at] / point.vm_pu[at] ** 2)
        unused = highest[at] - lowest[at] - abs(point.bus_compensation_mvar[at])
        if unused < LEAST_COMPENSATION_MVAR and not point.state.scenario:
            changes.add_fixed_shunt(bus, 1j * mvar, "compensation")
            continue
        least_pu = min(case.buses.vm_min_pu[at], point.vm_pu[at])
        sizes = [float(size / least_pu**2) for size in (lowest[at], highest[at]) if size]
        shunt = {"ibus": bus, "modsw": CONTINUOUS, "binit": mvar, "comment": "compensation"}
        shunt |= dict.fromkeys(("vswhi", "vswlo"), float(point.vm_pu[at]))
        _add_switched_shunt(changes, shunt, [(1, size, 1) for size in sizes])


def _add_switched_shunt(changes: Changes, new: Record, steps: list[tuple[int, float, int]]) -> None:
    """Before version 35 a bus has only one, so the new blocks join those that it has."""
    here = {row: old for row, old in enumerate(changes.raw.records["swshunt"], 1) if old["ibus"] == new["ibus"]}
    row, old = next(iter(here.items())) if here and changes.raw.version < 35 else (0, None)
    written = [record for record in changes.records["swshunt"] if record["ibus"] == new["ibus"]]
    old = written[0] if written and changes.raw.version < 35 else old
    steps = sorted([*(blocks(old) if old else []), *steps], key=lambda block: block[1] > 0)  # reactors come first
    if len(steps) > SHUNT_BLOCKS or (old and not old.get("stat", 1)):
        changes.add_fixed_shunt(new["ibus"], 1j * new["binit"], f"{new['comment']}, as set: no room for its blocks")
        return
    if old:
        record = changes.edit("swshunt", row) if row else old
        record |= {"binit": record["binit"] + new["binit"], "comment": f"with {new['comment']}"}
    else:
        record = new | {"shntid": changes.free_id({old.get("shntid", "1") for old in (*here.values(), *written)})}
        changes.records["swshunt"].append(record)
    record["adjm"] = 1  # the plan may use the blocks in any order
    for n, (count, mvar, status) in enumerate(steps, 1):
        record |= {f"n{n}": count, f"b{n}": mvar, f"s{n}": status}
