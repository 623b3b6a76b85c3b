"""The capacitor banks, reactors and the like on offer."""

import math

from tep_pymoo.io.tables.bus_names import BusFinder
from tep_pymoo.io.tables.offers import Columns, as_offers, device, offer_terms, with_money_unit
from tep_pymoo.io.tables.sense import check_costs
from tep_pymoo.io.tables.table import Row, Table
from tep_pymoo.network.case import Case
from tep_pymoo.network.elements import Banks


def read_banks(table: Table, case: Case) -> Case:
    buses = BusFinder(case)
    banks = as_offers(Banks, [_bank(row, buses) for row in table.active_rows()], table, case)
    check_costs(table.active_rows(), "cost", banks.cost)
    if any("switched" not in row and row.text("kind", "") in ("capacitor", "reactor") for row in table.active_rows()):
        table.assume("A bank that is not said to be switched is always on.")
    return table.noted_in(with_money_unit(case, table), banks=banks)


def _bank(row: Row, buses: BusFinder) -> Columns:
    bus, mvar = buses.in_row(row, "bus"), row.number("mvar")
    if row.text("kind", "") == "capacitor" and mvar < 0:
        row.refuse("a capacitor's mvar must be above 0, as it is what the bank injects")
    bank = {"bus": bus or 0, "mvar": 1.0 if math.isnan(mvar) else mvar, "switched": bool(row.cells.get("switched"))}
    return bank | (device(row, Banks, ("switched",)) or {}) | offer_terms(row)
