"""The suite's cases, as data. Importing this module loads nothing heavy."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from tep_pymoo.options import overridden

Half = Literal["tuning", "held-out"]


@dataclass(frozen=True)
class Recipe:
    """How one case is made.

    Attributes:
        network: a built-in case, or what follows "pglib_opf_case" in the name of a PGLib file.
        offers: the kinds of investment, which offers.py defines.
        options: of `TEPProblem`.
        budget: the seconds that a trial gets, on one thread.
        half: a search may be tuned on the one half, and is then reported on the other.
    """

    network: str
    offers: tuple[str, ...]
    options: Mapping[str, Any]
    budget: float
    half: Half

    @property
    def about(self) -> str:
        kinds = {"n_1": "N-1", "economic": "generation cost", "years": "stages"}
        kinds |= {"preventive": "no redispatch", "bank": "banks and reconductoring"}
        kind = "".join(f", with {text}" for word, text in kinds.items() if word in (*self.options, *self.offers))
        return f"from {self.network}{kind}"


PARALLEL = ("twin", "heavy")
LINES = (*PARALLEL, "shortcut")
REMEDIES = ("twin", "reconductor", "bank")
N_1 = {"n_1": True, "accept_islanding": True}
PREVENTIVE = {**N_1, "preventive": True}
ECONOMIC = {"economic": True, "cost_unit": 1e7}  # at this unit, investment is a large part of the whole cost

RECIPES = {
    "hard-24": Recipe("ieee24-b2", LINES, {"growth": 1.5}, 2, "tuning"),
    "hard-57": Recipe("57_ieee", LINES, {"growth": 2.0}, 3, "held-out"),
    "hard-73": Recipe("73_ieee_rts", LINES, {"growth": 2.8}, 5, "tuning"),
    "hard-118": Recipe("118_ieee", LINES, {"growth": 2.0}, 4, "held-out"),
    "hard-300": Recipe("300_ieee", PARALLEL, {"growth": 1.3}, 5, "held-out"),
    "hard-500": Recipe("500_goc", PARALLEL, {"growth": 1.6}, 5, "tuning"),
    "hard-1354": Recipe("1354_pegase", LINES, {"growth": 1.24}, 15, "tuning"),
    "hard-2000": Recipe("2000_goc", LINES, {"growth": 1.55}, 20, "held-out"),
    "hard-30-n1": Recipe("30_ieee", LINES, {"growth": 1.5, **N_1}, 3, "held-out"),
    "hard-39-n1": Recipe("39_epri", LINES, {"growth": 1.4, **N_1}, 2, "tuning"),
    "hard-118-economic": Recipe("118_ieee", LINES, {"growth": 2.0, **ECONOMIC}, 4, "tuning"),
    "hard-200-economic": Recipe("200_activ", LINES, {"growth": 3.0, **ECONOMIC}, 5, "held-out"),
    "hard-24-staged": Recipe("24_ieee_rts", LINES, {"years": "2030:2.4,2035:2.8,2040:3.2"}, 2, "tuning"),
    "hard-57-staged": Recipe("57_ieee", LINES, {"years": "2030:1.6,2035:1.8,2040:2.0"}, 3, "held-out"),
    "hard-57-remedies": Recipe("57_ieee", REMEDIES, {"growth": 2.2}, 2, "tuning"),
    "hard-118-remedies": Recipe("118_ieee", REMEDIES, {"growth": 2.0}, 4, "held-out"),
    "hard-162-n1": Recipe("162_ieee_dtc", LINES, {"growth": 1.0, **N_1}, 10, "tuning"),
    "hard-179-n1": Recipe("179_goc", LINES, {"growth": 1.1, **N_1}, 10, "held-out"),
    "hard-500-n1": Recipe("500_goc", PARALLEL, {"growth": 1.3, **N_1}, 15, "tuning"),
    "hard-588-n1": Recipe("588_sdet", PARALLEL, {"growth": 1.25, **N_1}, 15, "held-out"),
    "hard-793-n1": Recipe("793_goc", PARALLEL, {"growth": 1.1, **N_1}, 20, "held-out"),
    "hard-1354-n1": Recipe("1354_pegase", PARALLEL, {"growth": 1.0, **N_1}, 30, "tuning"),
    "hard-24-preventive": Recipe("24_ieee_rts", LINES, {"growth": 1.7, **PREVENTIVE}, 5, "tuning"),
    "hard-39-preventive": Recipe("39_epri", LINES, {"growth": 1.1, **PREVENTIVE}, 5, "held-out"),
}
# One of each kind, and none held out, as this is what gets run while a method takes shape.
QUICK = ("hard-24", "hard-39-n1", "hard-118-economic", "hard-24-staged", "hard-57-remedies")
SUITES: dict[str, tuple[str, ...]] = {
    "hard": tuple(RECIPES),
    "quick": QUICK,
    **{half: tuple(name for name in RECIPES if RECIPES[name].half == half) for half in ("tuning", "held-out")},
}


def recipe_of(source: Any) -> Recipe | None:
    return RECIPES.get(source) if isinstance(source, str) else None


def with_recipe_options(source: Any, given: Mapping[str, Any]) -> dict[str, Any]:
    """The user's options, over those of the recipe if `source` names a case of the suite."""
    recipe = recipe_of(source)
    return overridden(recipe.options if recipe else {}, given)
