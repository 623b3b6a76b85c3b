"""The stages of a study, and the scenarios that belong to each."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from tep_pymoo.errors import InputError
from tep_pymoo.network.adjust import LARGEST_FACTOR
from tep_pymoo.network.stages import Future, Stage
from tep_pymoo.network.states import Scenario

MOST_STAGES = 30
_STAGE = re.compile(r"\s*(\d{1,4})\s*(?::\s*(\d*\.?\d+(?:e[-+]?\d{1,3})?|\d+\.)\s*)?", re.IGNORECASE)


def parse_stages(given: Any) -> tuple[Stage, ...]:
    """From text such as "2030:1.0,2035:1.3", or a mapping of years to growth. A year by itself has no growth."""
    if given is None:
        return ()
    text = ",".join(f"{year}:{growth}" for year, growth in given.items()) if isinstance(given, Mapping) else given
    stages = []
    for item in text.split(",") if isinstance(text, str) else [repr(text)]:
        match = _STAGE.fullmatch(item)
        if not match or not int(match[1]) or not 0 < float(match[2] or 1) <= LARGEST_FACTOR:
            raise InputError(f"`years` takes YEAR:GROWTH with commas, such as 2030:1.0,2035:1.3, not {item[:60]!r}")
        stages.append(Stage(int(match[1]), float(match[2] or 1)))
    if len({stage.year for stage in stages}) < len(stages):
        raise InputError("`years` names a year twice")
    if len(stages) > MOST_STAGES:
        raise InputError(f"`years` has {len(stages)} stages, and the limit is {MOST_STAGES}")
    return tuple(sorted(stages, key=lambda stage: stage.year))


def merged(futures: Sequence[Future]) -> tuple[Stage, ...]:
    """The tree of stages, by year, in which futures share a stage for as long as they have been alike."""
    alike: dict[tuple[Stage, ...], list[Future]] = defaultdict(list)
    for depth in range(len(futures[0].stages)):
        for future in futures:
            alike[future.stages[: depth + 1]].append(future)
    return tuple(
        replace(
            history[-1],
            futures=tuple(future.name for future in group),
            probability=sum(future.probability for future in group) if len(group) < len(futures) else 1.0,
        )
        for history, group in alike.items()
    )


def scenarios_by_stage(
    stages: Sequence[Stage], scenarios: Sequence[Scenario]
) -> list[tuple[Stage | None, Scenario | None]]:
    """Without stages, every scenario counts, whatever its year."""
    if not (stages and scenarios):
        every_stage: Sequence[Stage | None] = stages or [None]
        every_scenario: Sequence[Scenario | None] = scenarios or [None]
        return [(stage, scenario) for stage in every_stage for scenario in every_scenario]
    years = {stage.year for stage in stages}
    if stray := next((one for one in scenarios if one.year is not None and one.year not in years), None):
        raise InputError(f"scenario {stray.name!r} is for {stray.year}, which is not among the `years`")
    pairs = [(stage, one) for stage in stages for one in scenarios if one.year in (None, stage.year)]
    if bare := years - {stage.year for stage, _ in pairs}:
        raise InputError(f"no scenario is for {min(bare)}, which is among the `years`")
    return list(pairs)
