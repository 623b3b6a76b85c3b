"""The table of futures, which has a row for each stage of each future."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from tep_pymoo.errors import InputError
from tep_pymoo.io.changes import by_year, describe, read_changes
from tep_pymoo.io.importer.schema import Schema, Term, around
from tep_pymoo.io.importer.settings import TableSettings
from tep_pymoo.io.importer.sheet import import_table
from tep_pymoo.io.tables.forms import FUTURES
from tep_pymoo.io.tables.table import Row, Table, some
from tep_pymoo.network.adjust import LARGEST_FACTOR
from tep_pymoo.network.case import Case
from tep_pymoo.network.changes import Changes
from tep_pymoo.network.stages import Future, Stage, short_name
from tep_pymoo.states.stages import MOST_STAGES

MOST_ROWS, LONGEST_NAME = 300, 60
ROUNDING = 1.5e-3  # so that three times 0.333 will do
CHANGES = ("add_load", "add_generation", "retire")
SCHEMA = Schema(
    FUTURES,
    (
        Term("(?:future|pathway|storyline)(?:name)?", "future", "text"),
        Term("name|scenario(?:name)?", "future", "text", weak=True),
        Term("probability|prob|p|likelihood|weight|chance", {"": "probability", "pu": "probability"}),
        Term(around("year", "stage|study|target"), "year", "year"),
        Term(around("growth|scale|multiplier", "load|demand|factor"), "growth"),
        Term("(?:add|added|new)loads?", {"": "add_load", "mw": "add_load"}, "text"),
        Term("(?:add|added|new)(?:generation|plants?)", {"": "add_generation", "mw": "add_generation"}, "text"),
        Term("retire[ds]?|retirements?", "retire", "text"),
    ),
    titles="futures?|pathways?",
    speaks="load|demand|growth|generation|plant|costs?|price|rate|hours|probability",
    narrows="load|demand|generation|plants?|retire\\w*|outages?",
)


def import_futures(source: Any, settings: TableSettings) -> Table:
    """Checked as far as it can be without the network."""
    table = import_table(source, SCHEMA, settings)
    if len(rows := table.active_rows()) > MOST_ROWS:
        raise InputError(f"{table.source}: it has {len(rows):,} rows, and the limit is {MOST_ROWS}")
    for row in rows:
        _check_cells(row)
    table.finish()
    futures, first_rows = _by_future(table), dict[str, Row]()
    for name, own in futures.items():
        if (first := first_rows.setdefault(short_name(name), own[0])) is not own[0]:
            own[0].refuse(f"{name!r} is too like {first.text('future')!r} of row {first.line}; write one name one way")
    table.finish()
    for name, own in futures.items():
        _check_stages(name, own, rows)
    probabilities = [_probability(own) for own in futures.values()]
    table.finish()
    if abs((total := sum(probabilities)) - 1) > ROUNDING:
        each = [f"{own:g} (row {first.line})" for own, first in zip(probabilities, first_rows.values(), strict=True)]
        raise InputError(f"{table.source}: the probabilities add up to {total:g}, and not to 1: {some(each)}")
    return table


def years_of(table: Table) -> list[int]:
    return sorted({int(row.number("year")) for row in table.active_rows()})


def read_futures(table: Table, case: Case) -> tuple[Case, list[Future]]:
    """Each future has stages of its own here. `states.stages.merged` makes a tree of them."""
    years, futures = years_of(table), _by_future(table)
    dated = {name: _changes(own, case, years) for name, own in futures.items()}
    table.finish()
    total, found = sum(map(_probability, futures.values())), []
    for name, own in futures.items():
        for year, changes in sorted(dated[name].items()):
            table.assume(f"From {year}, in the future {name}: {describe(changes, case)}.")
        growth = {int(row.number("year")): row.number("growth") for row in own}
        stages = tuple(Stage(year, growth[year], by_year(dated[name], year)) for year in years)
        found.append(Future(name, _probability(own) / round(total, 12), stages))
    return table.noted_in(case), found


def _by_future(table: Table) -> dict[str, list[Row]]:
    futures = defaultdict(list)
    for row in table.active_rows():
        futures[row.text("future")].append(row)
    return futures


def _check_cells(row: Row) -> None:
    name, year, growth = row.text("future"), row.number("year"), row.number("growth")
    if not row.is_sound:
        return
    if not short_name(name) or len(name) > LONGEST_NAME:
        row.refuse(f"a future's name needs a letter or a digit, and at most {LONGEST_NAME} characters")
    if not 0 < year < 10_000:
        row.refuse(f"its year is {year:g}, and must be from 1 to 9999")
    if not 0 < growth <= LARGEST_FACTOR:
        row.refuse(f"its growth is {growth:g}, and must be a factor such as 1.3, above 0 and up to {LARGEST_FACTOR:g}")
    if not 0 < row.number("probability", 1) <= 1:
        wanted = "above 0 and at most 1. For percentages, add (%) to the header"
        row.refuse(f"its probability is {row.number('probability'):g}, and must be {wanted}")


def _check_stages(name: str, own: list[Row], every: list[Row]) -> None:
    stages: dict[float, Row] = {}
    for row in own:
        if (first := stages.setdefault(row.number("year"), row)) is not row:
            row.refuse(f"row {first.line} already gives {row.number('year'):g} for {name!r}")
    if len(stages) > MOST_STAGES:
        own[MOST_STAGES].refuse(f"{name!r} has {len(stages)} stages, and the limit is {MOST_STAGES}")
    for row in every:
        if stages.setdefault(row.number("year"), row) is row and row not in own:
            row.refuse(f"{name!r} has no row for {row.number('year'):g}, and all futures need the same years")


def _probability(own: list[Row]) -> float:
    """It need stand on only one of a future's rows."""
    first, *others = [row for row in own if "probability" in row] or own[:1]
    probability = first.number("probability")
    for row in others:
        if row.number("probability") != probability:
            row.refuse(f"row {first.line} gives this future a probability of {probability:g}, and it has only one")
    return probability


def _changes(own: list[Row], case: Case, years: list[int]) -> Mapping[int, Changes]:
    """By the year from which they apply."""
    dated = defaultdict[int, Changes](Changes)
    for row in own:
        try:
            found = read_changes(case, {name: row.text(name) for name in CHANGES if name in row}, years)
        except InputError as error:
            row.refuse(" ".join(str(error).split()))
            continue
        for year, changes in found.items():
            if any({*changes.loads, *changes.plants} & {*one.loads, *one.plants} for one in dated.values()):
                row.doubt("What a row adds stays in later stages, so load or a plant that is repeated counts twice")
            dated[year or int(row.number("year"))] += changes
    return dated
