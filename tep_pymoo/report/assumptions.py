"""What a verdict rests on, in sentences."""

from tep_pymoo.evaluation.security import name_outages
from tep_pymoo.problem import TEPProblem
from tep_pymoo.report.layout import number


def assumptions(problem: TEPProblem) -> list[str]:
    """Those of the case and its options, and then those of the model."""
    prices, case = problem.prices, problem.case
    found = list(case.assumptions)
    units = case.generators
    away = ~case.buses.is_slack[units.bus] & (units.p_max_mw > 0)
    if problem.options["dispatch"] == "free" and away.any() and (units.p_min_mw == units.p_max_mw)[away].all():
        found.append("The case's own limits fix the output of every generator that is not at a slack bus.")
    if problem.options["compensation_cost"] is not None:
        found.append(
            f"Compensation may stand at any bus without a generator, at {prices.compensation_per_mvar:g} a MVAr."
        )
        if len(problem.states) > 1:
            found.append("Each bus buys the most compensation that any state needs there, which is an upper bound.")
    elif problem.reactive == "unlimited" and prices.compensation_per_mvar is None:
        found.append("Every bus without a generator has unlimited reactive power, for free (--reactive unlimited).")
    if problem.options["shed_cost"] is not None:
        found.append(f"Load may be shed, at {prices.shed_per_mw:g} a MW in the worst state.")
    if scenarios := [state.scenario for state in problem.states if state.scenario and not state.outage]:
        loads = (f"{one.name} ({number(float(one.load_scale @ case.buses.load_mw))} MW of load)" for one in scenarios)
        found.append(f"The plan must hold in these scenarios only: {', '.join(loads)}.")
    if outages := [state for state in problem.states if state.outage]:
        which = "the loss of any one circuit" if problem.options["n_1"] else name_outages(outages, case)[0]
        if problem.options["n_1"] and problem.options["outages"] is not None:
            which += " or listed element"
        found.append(
            f"Corrective security: the plan must hold after {which}, with generation redispatched, "
            f"at {outages[0].ratings} ratings."
        )
    if problem.skipped_outages:
        found.append(f"These outages are left out: {'; '.join(one.describe(case) for one in problem.skipped_outages)}.")
    return found
