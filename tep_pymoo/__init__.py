"""AC transmission expansion planning on pymoo.

Each name is imported when it is first used, so that importing the package, and `--help`, stay quick.
"""

from importlib import import_module

TYPE_CHECKING = False  # importing typing takes long enough for a Ctrl-C to come before the command can handle it
if TYPE_CHECKING:
    from typing import Any

    from tep_pymoo.algorithms.cover import CoverSearch as CoverSearch
    from tep_pymoo.algorithms.cover import GuidedSearch as GuidedSearch
    from tep_pymoo.algorithms.lpso import LPSO as LPSO
    from tep_pymoo.algorithms.ruin_repair import RuinRepair as RuinRepair
    from tep_pymoo.errors import InputError as InputError
    from tep_pymoo.errors import PluginError as PluginError
    from tep_pymoo.errors import TEPError as TEPError
    from tep_pymoo.errors import TEPWarning as TEPWarning
    from tep_pymoo.evaluation.verdict import StateResult as StateResult
    from tep_pymoo.evaluation.verdict import Verdict as Verdict
    from tep_pymoo.evaluation.verdict import is_better as is_better
    from tep_pymoo.io.load import load_case as load_case
    from tep_pymoo.io.minlp.bonmin import solve_with_bonmin as solve_with_bonmin
    from tep_pymoo.moves import Progress as Progress
    from tep_pymoo.moves import per_cost as per_cost
    from tep_pymoo.moves import prune as prune
    from tep_pymoo.moves import repair as repair
    from tep_pymoo.network.case import Case as Case
    from tep_pymoo.opf.point import OperatingPoint as OperatingPoint
    from tep_pymoo.plan import Plan as Plan
    from tep_pymoo.problem import TEPProblem as TEPProblem
    from tep_pymoo.sampling.backward import BackwardSampling as BackwardSampling
    from tep_pymoo.sampling.base import DeterministicSampling as DeterministicSampling
    from tep_pymoo.sampling.cover import CoverSampling as CoverSampling
    from tep_pymoo.sampling.forward import ForwardSampling as ForwardSampling
    from tep_pymoo.sampling.least_effort import LeastEffortSampling as LeastEffortSampling
    from tep_pymoo.sampling.overload import OverloadSampling as OverloadSampling
    from tep_pymoo.sampling.percentage import PercentageSampling as PercentageSampling
    from tep_pymoo.sampling.sensitivity import SensitivitySampling as SensitivitySampling
    from tep_pymoo.sampling.traditional import TraditionalSampling as TraditionalSampling
    from tep_pymoo.studies.appraisal import appraise as appraise
    from tep_pymoo.studies.compare.comparison import compare as compare
    from tep_pymoo.studies.diff import diff as diff
    from tep_pymoo.studies.front import TradeOffProblem as TradeOffProblem
    from tep_pymoo.studies.front import find_front as find_front
    from tep_pymoo.studies.headroom import headroom as headroom
    from tep_pymoo.studies.minimize import minimize as minimize
    from tep_pymoo.studies.prove import prove as prove
    from tep_pymoo.studies.restarts import minimize_with_restarts as minimize_with_restarts
    from tep_pymoo.testing import check_sampling as check_sampling

_HOMES = {
    "LPSO": "algorithms.lpso",
    "RuinRepair": "algorithms.ruin_repair",
    "solve_with_bonmin": "io.minlp.bonmin",
    "CoverSearch": "algorithms.cover",
    "GuidedSearch": "algorithms.cover",
    "InputError": "errors",
    "PluginError": "errors",
    "TEPError": "errors",
    "TEPWarning": "errors",
    "load_case": "io.load",
    "prune": "moves",
    "repair": "moves",
    "Case": "network.case",
    "TEPProblem": "problem",
    "BackwardSampling": "sampling.backward",
    "DeterministicSampling": "sampling.base",
    "ForwardSampling": "sampling.forward",
    "LeastEffortSampling": "sampling.least_effort",
    "OverloadSampling": "sampling.overload",
    "PercentageSampling": "sampling.percentage",
    "CoverSampling": "sampling.cover",
    "SensitivitySampling": "sampling.sensitivity",
    "TraditionalSampling": "sampling.traditional",
    "compare": "studies.compare.comparison",
    "TradeOffProblem": "studies.front",
    "find_front": "studies.front",
    "minimize": "studies.minimize",
    "prove": "studies.prove",
    "headroom": "studies.headroom",
    "appraise": "studies.appraisal",
    "diff": "studies.diff",
    "Progress": "moves",
    "per_cost": "moves",
    "is_better": "evaluation.verdict",
    "StateResult": "evaluation.verdict",
    "Verdict": "evaluation.verdict",
    "OperatingPoint": "opf.point",
    "Plan": "plan",
    "minimize_with_restarts": "studies.restarts",
    "check_sampling": "testing",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> "Any":
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
