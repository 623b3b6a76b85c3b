"""Generators' costs, for a case that has none or has others."""

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np

from tep_pymoo.errors import InputError
from tep_pymoo.io.tables.generator_names import GeneratorFinder
from tep_pymoo.io.tables.sense import check_costs
from tep_pymoo.io.tables.table import Row, Table, some
from tep_pymoo.network.case import Case
from tep_pymoo.network.costs import CostCurve

TERMS = ("fixed", "cost_per_mwh", "quadratic")
FAR_FROM_THE_CASE = 20


def read_generators(table: Table, case: Case) -> Case:
    """The case with the table's cost curves, also for idle generators."""
    finder, groups = GeneratorFinder(case, with_idle=True), defaultdict[int, list[Row]](list)
    for row in table.active_rows():
        try:
            for unit in finder.named(row.text("generator")) if row.is_sound else ():
                groups[unit].append(row)
        except InputError as error:
            row.refuse(str(error))
    old, count = finder.units.cost_curve, len(case.generators)
    curves = old.copy()
    for unit, rows in groups.items():
        curves[unit] = _piecewise(rows) if any("mw" in row for row in rows) else _polynomial(rows)
    table.finish()
    _check_prices([rows[0] for rows in groups.values()], list(curves[list(groups)]), list(old))
    table.assume(f"The table gives the costs of {len(groups)} generators.")
    if kept := [finder.key(at) for at in range(count) if at not in groups and curves[at]]:
        table.assume(f"These generators keep the case's own costs: {some(kept)}.")
    return table.noted_in(
        case,
        generators=case.generators.replace(cost_curve=curves[:count]),
        idle_generators=case.idle_generators.replace(cost_curve=curves[count:]),
    )


def _polynomial(rows: list[Row]) -> CostCurve:
    found = []
    for row in rows:
        if "cost_per_mwh" not in row:
            row.refuse("cost_per_mwh is empty; write 0 for a generator with no such cost")
        found.append(terms := tuple(row.number(name, 0.0) for name in TERMS))
        if any(map(math.isinf, terms)):
            row.refuse("a cost is not a finite number")
        elif row.is_sound and rows[0].is_sound and terms != found[0]:
            row.refuse(f"row {rows[0].line} already gives another cost for that generator; name each by unit or row")
    return CostCurve(polynomial=found[0] if found[0][2] else found[0][:2])


def _piecewise(rows: list[Row]) -> CostCurve:
    """Points of MW and cost for an hour, or blocks that each have a price up to their MW."""
    first, column = rows[0], "cost_per_h" if any("cost_per_h" in row for row in rows) else "cost_per_mwh"
    points = [(row.number("mw"), row.number(column)) for row in rows]
    if any("quadratic" in row for row in rows):
        first.refuse("a curve has either points or a quadratic term")
    if not all(row.is_sound for row in rows):
        return CostCurve()
    if column == "cost_per_mwh":
        first.table.assume("A price beside an output in MW holds from the output before it, or from 0, up to that one.")
        blocks, points = points, [(0.0, 0.0)]
        for mw, price in blocks:
            points += [(mw, points[-1][1] + price * (mw - points[-1][0]))] if mw or len(points) > 1 else []
    else:
        points.sort()
    if len(points) < 2:
        first.refuse("a curve needs two points or more")
    elif not all(a[0] < b[0] and math.isfinite(sum(a + b)) for a, b in pairwise(points)):
        first.refuse("the MW of a curve's points must be finite, and rise from each to the next")
    return CostCurve(points=tuple((mw, cost + first.number("fixed", 0.0)) for mw, cost in points))


def _check_prices(rows: list[Row], given: list[CostCurve], own: list[CostCurve | None]) -> None:
    prices, usual = np.array([_price(curve) for curve in given]), [_price(curve) for curve in own if curve]
    check_costs(rows, "cost_per_mwh", prices, usual)
    if (usual := [price for price in usual if price > 0]) and (prices > 0).any():
        new, old = np.median(prices[prices > 0]), np.median(usual)
        if not 1 / FAR_FROM_THE_CASE < new / old < FAR_FROM_THE_CASE:
            rows[0].table.doubt(
                f"The prices are read as about {new:,.6g} a MWh, and the case's own are about {old:,.4g}. If they are "
                "in another unit, put it in their header, as in (¢/kWh) or (k$/MWh)"
            )


def _price(curve: CostCurve) -> float:
    """Roughly, for a MWh."""
    if len(curve.points) > 1:
        (low_mw, low), (high_mw, high) = curve.points[0], curve.points[-1]
        return (high - low) / (high_mw - low_mw or 1)
    return curve.polynomial[1] if len(curve.polynomial) > 1 else 0.0
