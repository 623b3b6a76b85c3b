"""What a problem holds, before anything is solved."""

import math
from typing import Any

from tep_pymoo.problem import NO_CANDIDATES, TEPProblem
from tep_pymoo.report.assumptions import assumptions
from tep_pymoo.report.layout import counted, number, printable


def summary_record(problem: TEPProblem) -> dict[str, Any]:
    case = problem.case
    capacity = float(case.generators.p_max_mw.sum())
    return {
        "case": case.name,
        "buses": len(case.buses),
        "branches": len(case.branches),
        "dc_lines": len(case.dc_lines),
        "generators": len(case.generators),
        "candidates": len(case.candidates),
        "candidate_circuits": int(case.candidates.max_new.sum()),
        "load_mw": float(case.buses.load_mw.sum()),
        "load_mvar": float(case.buses.load_mvar.sum()),
        "capacity_mw": capacity if math.isfinite(capacity) else None,
        "reactive": problem.reactive,
        "states": len(problem.states),
        "assumptions": assumptions(problem),
        "warnings": list(case.warnings),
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
        "reactive": record["reactive"],
        "states": record["states"],
    }
    parts = ["\n  ".join([record["case"], *(f"{name:<12}{value}" for name, value in facts.items())])]
    parts += ["\n  ".join(["Assumptions", *record["assumptions"]])] if record["assumptions"] else []
    parts += [] if record["candidates"] else [f"To plan: {NO_CANDIDATES}."]
    return printable("\n\n".join(parts))
