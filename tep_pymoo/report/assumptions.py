"""What a verdict rests on, in sentences."""

from collections.abc import Iterator
from typing import Any

from tep_pymoo.network.stages import Stage
from tep_pymoo.network.states import State
from tep_pymoo.objectives.economic import Economic, discount_rate
from tep_pymoo.report.layout import as_flags, counted, number
from tep_pymoo.report.names import outage_name
from tep_pymoo.report.outages import MOST_OUTAGES_NAMED, outages_in_words
from tep_pymoo.study import Study

MOST_NAMED = 12


def assumptions(study: Study) -> list[str]:
    """Those of the case and its options, and then those of the model."""
    parts = (study.case.assumptions, _operation(study), _scenarios(study), _security(study), _time(study))
    return [as_flags(sentence) for part in parts for sentence in part]


def input_warnings(study: Study) -> list[str]:
    return [as_flags(sentence) for sentence in study.case.warnings]


def reading_record(study: Study) -> dict[str, Any]:
    """What was passed over or doubted in the user's tables."""
    reading = study.case.reading
    return {
        "unused_columns": [
            {"file": one.file, "column": one.name, "examples": list(one.examples), "kind": one.kind}
            for one in reading.unused
        ],
        "doubts": [as_flags(sentence) for sentence in reading.doubts],
    }


def reading_notices(study: Study) -> list[str]:
    """The same as lines, which stand before any result."""
    reading = study.case.reading
    unused = [f"Not used: {one.describe()}" for one in reading.unused]
    unused += ["Say what a column is with --columns, or pass over it with --ignore-columns."] * bool(unused)
    return [*unused, *(f"Check: {as_flags(sentence)}" for sentence in reading.doubts)]


def criterion(study: Study, most_named: int) -> str:
    """The contingencies, in words."""
    options, singles = study.options, study.states.contingencies.singles
    rules = ["any one circuit"] * (options.n_1 and not options.n_1_1)
    rules += ["any one circuit, or any two in turn"] * options.n_1_1 + ["any one generator"] * options.g_1
    if rules:
        return f"the loss of {', or '.join(rules + ['any listed element'] * (options.outages is not None))}"
    if len(singles) > most_named:
        return f"each of {len(singles):,} listed contingencies"
    return outages_in_words([State(outage=outage) for outage in singles], study.case)


def _operation(study: Study) -> Iterator[str]:
    options, case, units = study.options, study.case, study.case.generators
    away = ~case.buses.is_slack[units.bus] & (units.p_max_mw > 0)
    if options.dispatch == "free" and away.any() and (units.p_min_mw == units.p_max_mw)[away].all():
        yield "The case's own limits fix the output of every generator that is not at a slack bus."
    if options.compensation_cost is not None:
        yield f"Compensation may stand at any bus without a generator, at {options.compensation_cost:g} a MVAr."
        if len(study.states) > 1:
            yield "Each bus buys the most compensation that any state needs there, which is an upper bound."
    elif study.reactive == "unlimited" and study.objective.prices.compensation_per_mvar is None:
        yield "Every bus without a generator has unlimited reactive power, for free (--reactive unlimited)."
    if options.shed_cost is not None:
        yield f"Load may be shed, at {options.shed_cost:g} a MW in the worst state."
    for kind, count, noun in (
        ("taps", len(case.tap_changers), "tap changer"),
        ("shunts", len(case.switched_shunts), "switched shunt"),
    ):
        if kind in options.control_kinds:
            yield f"The OPF may move the case's {counted(count, noun)}, in whole steps."


def _scenarios(study: Study) -> Iterator[str]:
    loads = {one: float(one.load(study.case)[0].sum()) for state in study.states.intact if (one := state.scenario)}
    if len(loads) > MOST_NAMED:
        first, *_, last = loads
        spread = f"{number(min(loads.values()))} to {number(max(loads.values()))} MW of load"
        yield f"The plan is tested in {len(loads):,} scenarios only, from {first.name} to {last.name}, with {spread}."
    elif loads:
        named = (f"{one.name} ({number(load)} MW of load)" for one, load in loads.items())
        yield f"The plan is tested in these scenarios only: {', '.join(named)}."


def _security(study: Study) -> Iterator[str]:
    options, case = study.options, study.case
    if study.security:
        which = criterion(study, MOST_OUTAGES_NAMED)
        how = "with no redispatch but the slack bus's" if options.preventive else "with generation redispatched"
        ratings = study.states.ratings
        yield f"{study.security.capitalize()} security: the plan must survive {which}, {how}, at {ratings} ratings."
    if options.accept_islanding:
        yield "Load and generation that an outage cuts off from the main island may be lost."
    if skipped := study.skipped_outages:
        more = f"; and {len(skipped) - MOST_NAMED:,} more" if len(skipped) > MOST_NAMED else ""
        yield f"These outages are left out: {'; '.join(outage_name(case, one) for one in skipped[:MOST_NAMED])}{more}."


def _time(study: Study) -> Iterator[str]:
    if study.stages:
        stages = ", ".join(f"{stage.year} ({_about(stage)})" for stage in study.stages)
        rate = discount_rate(study.options)
        yield f"The stages are {stages}. Investment is discounted to {study.stages[0].year}, at {rate:g}% a year."
    if study.futures:
        aim = "worst regret" if study.minimises_regret else "expected cost"
        yield f"Plans are ranked by their {aim}. Costs are expected values, unless they are for one future."
    if economic := study.economic:
        yield from _money(economic)
        if study.options.scenarios is not None and all(
            state.scenario and state.scenario.hours is None for state in economic.hours
        ):
            yield "The scenarios give no hours, so they share the year's 8,760 equally."


def _about(stage: Stage) -> str:
    return f"{' and '.join(stage.futures)}: " * (stage.probability < 1) + f"growth {stage.growth:g}"


def _money(economic: Economic) -> Iterator[str]:
    totals = dict.fromkeys(economic.yearly_weight, 0.0)
    for state, hours in economic.hours.items():
        totals[state.stage] += hours
    yield (
        f"Generation is dispatched at least cost for {' or '.join(dict.fromkeys(map(number, totals.values())))} hours "
        f"a year. Its cost counts for {economic.horizon:g} years, paid at each year's end and discounted at "
        f"{economic.rate:g}%. One unit of cost is {number(economic.cost_unit)} of the cost curves' currency."
    )
    if economic.voll is not None:
        yield f"In those hours, load may be shed at {number(economic.voll)} a MWh."
    if economic.is_reduced:
        yield (
            f"A search prices plans in {len(economic.search_hours):,} representative hours. The plan shown is judged "
            f"and priced in all {len(economic.hours):,}."
        )
