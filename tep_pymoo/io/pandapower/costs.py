"""poly_cost and pwl_cost, as curves against the MW injected."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from tep_pymoo.io.pandapower.tables import NO_LIMIT, Net, in_service
from tep_pymoo.network.costs import CostCurve
from tep_pymoo.network.elements import Generators

ACTIVE_TERMS = ("cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2")
REACTIVE_TERMS = ("cq0_eur", "cq1_eur_per_mvar", "cq2_eur_per_mvar2")
CONSUMERS = ("load", "storage")  # whose curves count the MW drawn
PIECES_OF_A_HIGHER_POLYNOMIAL = 24  # pandapower has no term above the square
FREE = CostCurve(polynomial=(0.0,))
Element = tuple[Any, Any]  # a table's name, and an index in it


def with_costs(net: Net, generators: Generators) -> Generators:
    """In a net with costs, a static generator or a load that has none is free. A gen or an ext_grid needs one."""
    curves: dict[Element, CostCurve] = {}
    dc_lines, dropped = set(in_service(net, "dcline").index), None
    for place, element, curve in _curves(net):
        if element[0] == "dcline":
            if element[1] in dc_lines and not curve.is_free:
                dropped = CostCurve(fault=f"{place}: a cost of a DC line's flow is not modelled")
        elif element not in curves or curve.fault:
            curves[element] = curve
        elif not curves[element].fault:
            curves[element] = CostCurve(fault=f"{place}: {element[0]} {element[1]} has a cost already")
    if not curves:
        return generators
    elements = zip(generators.kind, generators.row.tolist(), generators.forms_grid, strict=True)
    found = [dropped or curves.get((kind, row), None if forms_grid else FREE) for kind, row, forms_grid in elements]
    return generators.replace(cost_curve=np.array(found, dtype=object))


def write_costs(net: Net, generators: Generators) -> None:
    """In place of any that the net has for these units."""
    rows: dict[str, list[dict[str, Any]]] = {"poly_cost": [], "pwl_cost": []}
    for kind, row, curve, *limits in zip(
        generators.kind,
        generators.row.tolist(),
        generators.cost_curve,
        generators.p_min_mw,
        generators.p_max_mw,
        strict=True,
    ):
        if curve and not curve.fault and kind in ("ext_grid", "gen", "sgen", *CONSUMERS):
            name, values = _cost_row(curve, -1 if kind in CONSUMERS else 1, np.clip(limits, -NO_LIMIT, NO_LIMIT))
            rows[name].append({"element": row, "et": kind} | values)
    written = {(row["et"], row["element"]) for table in rows.values() for row in table}
    for name, new in rows.items() if written else ():
        table = net[name]
        table = table.loc[np.array([it not in written for it in zip(table.et, table.element, strict=True)], dtype=bool)]
        first = int(table.index.max()) + 1 if len(table) else 0
        net[name] = pd.concat([table, pd.DataFrame(new, index=first + np.arange(len(new)))]) if new else table


def _cost_row(curve: CostCurve, sign: int, limits: Any) -> tuple[str, dict[str, Any]]:
    terms = np.trim_zeros(np.array(curve.polynomial or [cost for _, cost in curve.points[:1]]), "b")
    if len(curve.points) > 1:
        mw, cost = np.array(curve.points).T
    elif len(terms) > len(ACTIVE_TERMS):
        mw = np.linspace(limits[0], max(limits[1], limits[0] + 1), PIECES_OF_A_HIGHER_POLYNOMIAL + 1)
        cost = np.polyval(terms[::-1], mw)
    else:
        values = dict(zip(ACTIVE_TERMS, _mirrored(terms, sign), strict=False))
        return "poly_cost", dict.fromkeys((*ACTIVE_TERMS, *REACTIVE_TERMS), 0.0) | values
    mw, cost = sign * mw[::sign], cost[::sign]
    pieces = np.column_stack([mw[:-1], mw[1:], np.diff(cost) / np.diff(mw)])
    return "pwl_cost", {"power_type": "p", "points": pieces.tolist()}


def _curves(net: Net) -> Iterator[tuple[str, Element, CostCurve]]:
    for name, read in (("poly_cost", _polynomial), ("pwl_cost", _piecewise)):
        table = net.get(name)
        if not isinstance(table, pd.DataFrame) or not {"et", "element"} <= set(table.columns):
            continue
        for index, values in zip(table.index, table.to_numpy(dtype=object).tolist(), strict=True):
            row, place = dict(zip(table.columns, values, strict=True)), f"{name} {index}"
            if not np.isscalar(row["element"]):
                continue
            try:
                curve = read(row, -1 if str(row["et"]) in CONSUMERS else 1)
            except (TypeError, ValueError) as error:
                curve = CostCurve(fault=f"{place}: {error}")
            if curve:
                yield place, (str(row["et"]), row["element"]), curve


def _polynomial(row: dict[str, Any], sign: int) -> CostCurve:
    if any(pd.notna(row.get(term)) and row[term] != 0 for term in REACTIVE_TERMS):
        raise ValueError("a cost of reactive power is not modelled")
    terms = _finite([row.get(term, 0.0) for term in ACTIVE_TERMS])
    if sign < 0 and terms[2] < 0:  # convex only as runopp reads it: negated, and against the MW injected
        terms = terms * [-1, 1, -1]
    return CostCurve(polynomial=_mirrored(terms, sign))


def _piecewise(row: dict[str, Any], sign: int) -> CostCurve | None:
    pieces = _finite(row.get("points"))
    if pieces.ndim != 2 or pieces.shape[1] != 3:
        raise ValueError("the points must be a list of [from MW, to MW, cost for each MW]")
    lower, upper, slope = pieces.T
    if row.get("power_type", "p") != "p":
        if slope.any():
            raise ValueError("a cost of reactive power is not modelled")
        return None
    if (lower[1:] != upper[:-1]).any() or (upper < lower).any():
        raise ValueError("each piece must start where the one before it ends, and the MW must rise")
    # The first piece's line goes through 0.
    mw, costs = np.append(lower[0], upper), np.cumsum([lower[0] * slope[0], *((upper - lower) * slope)])
    points = tuple(dict.fromkeys(zip((sign * mw + 0.0).tolist(), (costs + 0.0).tolist(), strict=True)))[::sign]
    return CostCurve(points=points) if len(points) > 1 else CostCurve(polynomial=(0.0, float(sign * slope[0])))


def _mirrored(terms: Any, sign: int) -> tuple[float, ...]:
    """The polynomial of sign × MW."""
    return tuple(float(term) * sign**power + 0.0 for power, term in enumerate(terms))


def _finite(values: Any) -> Any:
    try:
        found = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        found = np.array(np.nan)
    if not np.isfinite(found).all():
        raise ValueError("a value is missing or is not a finite number")
    return found
