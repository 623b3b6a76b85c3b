"""The planner's controls. Each takes a case and returns another, with a sentence added to its assumptions."""

import math
from numbers import Real
from typing import Any

import numpy as np

from tep_pymoo.arrays import Floats, Integers
from tep_pymoo.errors import InputError
from tep_pymoo.network.case import Case
from tep_pymoo.network.elements import Branches, Candidates, Generators, TapChangers
from tep_pymoo.network.plan_text import corridors, format_plan, parse_plan
from tep_pymoo.network.validation import MOST_NEW_CIRCUITS

COPYABLE_KINDS = ("branch", "line", "trafo", "impedance")  # not a switch, nor a leg of a three-winding transformer
HIGHEST_VOLTAGE_PU = 2.0
LARGEST_FACTOR = 1e6
TAP_STEP = 0.00625  # the usual 32 steps over ±10%


def grow(case: Case, factor: float) -> Case:
    """Multiply the load, and the generators' set-points and limits."""
    factor = _positive(factor, "`growth`", LARGEST_FACTOR)
    if factor == 1:
        return case
    buses, (mw, mvar) = case.buses, case.buses.scaled_load(factor)
    output = ("p_min_mw", "p_max_mw", "q_min_mvar", "q_max_mvar", "set_point_mw", "set_point_mvar")

    def grown(units: Generators) -> Generators:
        scale = np.where(units.is_scalable, factor, 1.0)
        return units.replace(**{name: getattr(units, name) * scale for name in output})

    return _changed(
        case,
        f"Load, and the generators' set-points and limits, are multiplied by {factor:g}.",
        buses=buses.replace(load_mw=mw, load_mvar=mvar, load_scale=buses.load_scale * factor),
        generators=grown(case.generators),
        idle_generators=grown(case.idle_generators),
    )


def set_dispatch(case: Case, dispatch: str) -> Case:
    """With "fixed", hold each generator's active power at its set-point, but for those at a slack bus."""
    if not isinstance(dispatch, str) or dispatch not in ("free", "fixed"):
        raise InputError(f'`dispatch` must be "free" or "fixed", not {dispatch!r}')
    if dispatch == "free":
        return case
    generators = case.generators
    held = ~(case.buses.is_slack[generators.bus] & generators.forms_grid)
    if held.all():
        raise InputError(f"{case.name}: `dispatch=fixed` needs a generator at a slack bus to cover the losses")
    set_point = generators.set_point_mw
    sentence = "Each generator is held at its set-point, but for those at a slack bus."
    if outside := np.count_nonzero(held & ((set_point < generators.p_min_mw) | (set_point > generators.p_max_mw))):
        sentence += f" For {outside} of them, that is outside their own limits."
    return _changed(
        case,
        sentence,
        generators=generators.replace(
            p_min_mw=np.where(held, set_point, generators.p_min_mw),
            p_max_mw=np.where(held, set_point, generators.p_max_mw),
        ),
    )


def zero_minimum_outputs(case: Case) -> Case:
    """Let each generator be turned off, as a study that commits no units must."""
    generators = case.generators
    least = float(generators.p_min_mw.clip(min=0).sum())
    sentence = f"Minimum outputs, {least:,.0f} MW in all, may fall to 0. No units are committed."
    return _changed(case, sentence, generators=generators.replace(p_min_mw=generators.p_min_mw.clip(max=0)))


def parse_tap_range(given: Any) -> tuple[float, float]:
    try:
        lowest, highest = map(float, given.split(":") if isinstance(given, str) else given)
    except (TypeError, ValueError):
        lowest = highest = math.nan
    if not 0.5 <= lowest < highest <= 2:
        raise InputError(f"`tap_range` takes the lowest and the highest ratio, such as 0.9:1.1, not {given!r}")
    return lowest, highest


def limit_loading(case: Case, percent: float) -> Case:
    """Scale every normal and emergency rating, of existing circuits and of candidates."""
    share = _positive(percent, "`max_loading`", LARGEST_FACTOR) / 100
    if share <= 0.02:
        raise InputError(f"`max_loading` is a percentage, so {percent:g} leaves almost nothing: write 80 for 80%")
    if share == 1:
        return case
    branches, candidates = (table.with_ratings_scaled(share) for table in (case.branches, case.candidates))
    sentence = f"Circuits may carry {percent:g}% of their ratings, and loadings are shown against that limit."
    return _changed(case, sentence, branches=branches, candidates=candidates)


def limit_voltages(case: Case, vmin: float | None = None, vmax: float | None = None) -> Case:
    """Replace every bus's limits. A bus whose voltage is fixed stays so, and a point inside an element is no bus."""
    if vmin is None and vmax is None:
        return case
    buses = case.buses
    fixed = buses.vm_min_pu == buses.vm_max_pu
    kept = fixed | buses.is_inner
    low, high, bounds = buses.vm_min_pu, buses.vm_max_pu, []
    if vmin is not None:
        low = np.where(kept, low, _positive(vmin, "`vmin`, in per unit,", HIGHEST_VOLTAGE_PU))
        bounds.append(f"at least {vmin:g}")
    if vmax is not None:
        high = np.where(kept, high, _positive(vmax, "`vmax`, in per unit,", HIGHEST_VOLTAGE_PU))
        bounds.append(f"at most {vmax:g}")
    if (crossed := np.flatnonzero(low > high)).size:
        bus = crossed[0]
        raise InputError(
            f"`vmin` and `vmax` leave bus {buses.number[bus]} with a minimum of {low[bus]:g} p.u., "
            f"above its maximum of {high[bus]:g}"
        )
    but = ", but for buses whose voltage is fixed." if fixed.any() else ""
    sentence = f"Voltages must be {' and '.join(bounds)} p.u.{but}"
    widened = {  # so that what the user allows is still allowed after an outage
        "emergency_vm_min_pu": np.minimum(buses.emergency_vm_min_pu, vmin or np.inf),
        "emergency_vm_max_pu": np.maximum(buses.emergency_vm_max_pu, vmax or 0.0),
    }
    return _changed(case, sentence, buses=buses.replace(vm_min_pu=low, vm_max_pu=high, **widened))


def allow_taps(case: Case, lowest: float, highest: float) -> Case:
    """Give this range of ratio to each transformer that has no tap changer."""
    if not (_is_number(lowest) and _is_number(highest) and 0.5 <= lowest < highest <= 2):
        raise InputError(f"`tap_range` takes rising ratios from 0.5 to 2, such as 0.9:1.1, not {lowest!r}:{highest!r}")
    first, last = math.ceil(round((lowest - 1) / TAP_STEP, 9)), math.floor(round((highest - 1) / TAP_STEP, 9))
    if first > last:
        raise InputError(f"`tap_range` {lowest:g}:{highest:g} holds no whole number of steps of {TAP_STEP:g} from 1")
    branches, kv = case.branches, case.buses.base_kv
    near, far = kv[branches.from_bus], kv[branches.to_bus]
    shows_it = branches.is_transformer | (branches.tap != 1) | ((near != far) & (near > 0) & (far > 0))
    wanted = np.isin(branches.kind, ("trafo", "trafo3w")) | ((branches.kind == "branch") & shows_it)
    wanted[case.tap_changers.branch] = False
    legs = np.flatnonzero(branches.kind == "trafo3w")
    for row in np.unique(branches.row[legs]):  # one tap changer for the three windings, on the first
        own = legs[branches.row[legs] == row]
        wanted[own[1 if wanted[own].all() else 0 :]] = False
    chosen = np.flatnonzero(wanted)
    if not len(chosen):
        return _changed(case, "No transformer lacks a tap changer, so the range of ratio that was given is not used.")
    ratio = branches.tap[chosen]
    position = np.round((ratio - 1) / TAP_STEP, 9)
    added = TapChangers(
        branch=chosen,
        position=position,
        min_position=np.full(len(chosen), first),
        max_position=np.full(len(chosen), last),
        ratio_step=TAP_STEP / ratio,
    )
    sentence = (
        f"Each transformer without a tap changer ({len(chosen):,} in all) may keep its ratio, or take one from "
        f"{1 + first * TAP_STEP:g} to {1 + last * TAP_STEP:g} in steps of {TAP_STEP:g}."
    )
    return _changed(case, sentence, tap_changers=case.tap_changers.extended(added))


def reinforce_corridors(case: Case, circuits: int) -> Case:
    """Offer more circuits like the first of each existing corridor, after any candidates that the case has."""
    circuits = _count(circuits, "`reinforce`", least=1)
    originals = np.array(list(first_circuits(case).values()), dtype=np.int64)
    if originals.size == 0:
        raise InputError(f"{case.name}: `reinforce` finds no existing circuit to copy")
    first_row = case.candidates.row.max(initial=0) + 1
    offered = copies_of(case.branches, originals).replace(
        cost=default_costs(case.branches.x_pu[originals]),
        max_new=circuits,
        row=first_row + np.arange(len(originals)),
    )
    sentence = (
        f"Each of the {len(originals)} existing corridors may get up to {circuits} more like its first circuit. "
        "Their cost is an assumption, in no currency: 5 + 20 √(|x| / median |x|) each."
    )
    return _changed(case, sentence, candidates=case.candidates.extended(offered))


def default_costs(x_pu: Floats) -> Floats:
    """A fixed part for the bays, and a part that grows with the reactance, which stands in for the length."""
    reactance = np.abs(x_pu)
    return np.round(5 + 20 * np.sqrt(reactance / (np.median(reactance) or reactance.max() or 1.0)), 1)


def first_circuits(case: Case) -> dict[tuple[int, int], int]:
    """The position of the branch that a new circuit would copy, for each corridor that has one."""
    kind = case.branches.kind
    copyable = {
        corridor: [row for row in rows if kind[row] in COPYABLE_KINDS]
        for corridor, rows in corridors(case.branches).items()
    }
    return {corridor: rows[0] for corridor, rows in copyable.items() if rows}


def copies_of(branches: Branches, positions: Integers) -> Candidates:
    """Candidates like these branches, as yet at no cost."""
    return Candidates(**branches.take(positions).columns(), cost=np.zeros(len(positions)), like_branch=positions)


def limit_new_circuits(case: Case, circuits: int) -> Case:
    """Replace every candidate row's limit."""
    circuits = _count(circuits, "`max_new`", least=0)
    candidates = case.candidates
    if (over := np.flatnonzero(candidates.min_new > circuits)).size:
        committed = f"{candidates.min_new[over[0]]} committed on row {candidates.row[over[0]]}"
        raise InputError(f"`max_new` {circuits} is below the {committed}")
    sentence = f"Each candidate row allows up to {circuits} new circuit{'' if circuits == 1 else 's'}."
    return _changed(case, sentence, candidates=candidates.replace(max_new=circuits))


def commit_circuits(case: Case, plan: str) -> Case:
    """Make every plan include at least these circuits. They count in its cost."""
    try:
        added = parse_plan(plan, case)
    except InputError as error:
        raise InputError(f"`commit`: {error}") from None
    if not added.any():
        return case
    case = case.with_offered("min_new", np.maximum(case.offered("min_new"), added))
    return _changed(case, f"Every plan includes the committed circuits {format_plan(added, case)}.")


def _changed(case: Case, sentence: str, **tables: Any) -> Case:
    return case.replace(assumptions=(*case.assumptions, sentence), **tables)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _positive(value: Any, option: str, most: float) -> float:
    if not (_is_number(value) and 0 < value <= most):
        raise InputError(f"{option} must be a number above 0 and at most {most:,.0f}, not {value!r}")
    return float(value)


def _count(value: Any, option: str, least: int) -> int:
    if not (_is_number(value) and least <= value <= MOST_NEW_CIRCUITS and value == math.floor(value)):
        raise InputError(f"{option} must be a whole number from {least} to {MOST_NEW_CIRCUITS}, not {value!r}")
    return int(value)
