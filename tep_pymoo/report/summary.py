"""What a problem holds, before anything is solved."""

import math
from typing import Any

from tep_pymoo.errors import NO_CANDIDATES
from tep_pymoo.investments.parts import on_offer
from tep_pymoo.network.additions import rows_in_a_stage
from tep_pymoo.network.states import State
from tep_pymoo.report.assumptions import assumptions, input_warnings, reading_record
from tep_pymoo.report.layout import as_flags, counted, number, printable
from tep_pymoo.study import Study


def summary_record(study: Study) -> dict[str, Any]:
    case = State().applied_to(study.case)  # with what is added or retired in every stage
    capacity = float(case.generators.p_max_mw.sum())
    return {
        "case": case.name,
        "buses": len(case.buses),
        "branches": int(case.in_service("branches").sum()),
        "dc_lines": int(case.in_service("dc_lines").sum()),
        "generators": int(case.in_service("generators").sum()),
        "candidates": rows_in_a_stage(case.candidates),
        "candidate_circuits": int(
            case.candidates.max_new[len(case.candidates) - rows_in_a_stage(case.candidates) :].sum()
        ),
        "banks": sum(rows for kind, rows in on_offer(case).items() if "bus" in kind.headings),
        "load_mw": float(case.buses.load_mw.sum()),
        "load_mvar": float(case.buses.load_mvar.sum()),
        "capacity_mw": capacity if math.isfinite(capacity) else None,
        "reactive": study.reactive,
        "states": len(study.states),
        "scenarios": len({state.scenario for state in study.states.intact} - {None}),
        "stages": sorted({stage.year for stage in study.stages}),
        "futures": [future.name for future in study.futures],
        "assumptions": assumptions(study),
        "warnings": input_warnings(study),
        **reading_record(study),
    }


def summary_text(record: dict[str, Any]) -> str:
    capacity = "no limit" if record["capacity_mw"] is None else f"up to {number(record['capacity_mw'])} MW"
    circuits = counted(record["candidate_circuits"], "circuit")
    facts = {
        "buses": record["buses"],
        "branches": record["branches"],
        "DC lines": record["dc_lines"],
        "generators": f"{record['generators']}, with {capacity}",
        "load": f"{number(record['load_mw'])} MW and {number(record['load_mvar'])} MVAr",
        "candidates": f"{counted(record['candidates'], 'row')}, for up to {circuits}",
        **({"banks": counted(record["banks"], "row")} if record["banks"] else {}),
        **({"futures": ", ".join(record["futures"])} if record["futures"] else {}),
        "reactive": record["reactive"],
        "states": record["states"],
    }
    parts = ["\n  ".join([record["case"], *(f"{name:<12}{value}" for name, value in facts.items())])]
    parts += ["\n  ".join(["Assumptions", *record["assumptions"]])] if record["assumptions"] else []
    parts += [] if record["candidates"] or record["banks"] else [f"To plan: {as_flags(NO_CANDIDATES)}."]
    return printable("\n\n".join(parts))
