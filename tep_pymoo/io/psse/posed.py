"""What the study adds and retires, as RAW records."""

import warnings
from typing import Any

from tep_pymoo.errors import TEPWarning
from tep_pymoo.io.psse.changes import Changes
from tep_pymoo.io.psse.convert import LOAD_BUS
from tep_pymoo.network.case import Case
from tep_pymoo.network.changes import MVAR_PER_MW
from tep_pymoo.network.states import Outage, changes_in
from tep_pymoo.opf.point import OperatingPoint

SECTION_OF_KIND = {"line": "acline", "switch": "sysswd", "trafo": "transformer", "trafo3w": "transformer"}
GENERATOR_BUS = 2  # IDE


def add_posed(changes: Changes, case: Case, point: OperatingPoint | None) -> None:
    posed, numbers = changes_in(case, point.state.stage if point else None), case.buses.number.tolist()
    for bus, mw, mvar in posed.loads:
        load = {"ibus": numbers[bus], "area": case.buses.area[bus] or 1, "pl": mw, "ql": mvar, "scale": 0}
        _add(changes, "load", "loadid", load | {"comment": "new load"})
    for row, mw in posed.plant_rows(case.generators).items():
        bus = case.generators.bus[row]
        plant = {"ibus": numbers[bus], "pg": mw, "pt": mw, "pb": mw, "qt": mw * MVAR_PER_MW, "qb": -mw * MVAR_PER_MW}
        if point and point.energised[bus]:
            plant |= {"qg": float(point.generator_mvar[row]), "vs": float(point.vm_pu[bus])}
        _add(changes, "generator", "machid", plant | {"mbase": float(case.base_mva), "comment": "new plant"})
        for own, record in enumerate(changes.raw.records["bus"], 1):
            if record["ibus"] == numbers[bus] and record["ide"] == LOAD_BUS:
                changes.edit("bus", own)["ide"] = GENERATOR_BUS
    for table, at in posed.retired:
        _retire(changes, case, table, at)


def _add(changes: Changes, section: str, key: str, new: dict[str, Any]) -> None:
    records = (*changes.raw.records[section], *changes.records[section])
    taken = {record[key].strip().upper() for record in records if record["ibus"] == new["ibus"]}
    changes.records[section].append(new | {key: changes.free_id(taken)})


def _retire(changes: Changes, case: Case, table: Any, at: int) -> None:
    elements = getattr(case, table)
    if table == "buses":
        loads = enumerate(changes.raw.records["load"], 1)
        records = [("load", row) for row, load in loads if load["ibus"] == elements.number[at]]
    elif table == "branches":
        records = [(SECTION_OF_KIND[elements.kind[at]], elements.row[at])]
    elif table == "generators" and elements.kind[at] != "facts":
        records = [("generator", elements.row[at])] if elements.kind[at] == "gen" else []
    else:  # we read only a part of a converter's record, and would overwrite the rest
        name = Outage(table, at).describe(case)
        warnings.warn(f"plan.raw leaves {name} in service. Take it out by hand", TEPWarning, stacklevel=2)
        records = []
    for section, row in records:
        changes.edit(section, row).update(stat=0, comment="retired")
