"""An appraisal, in the user's terms."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from tep_pymoo.evaluation.verdict import key_of
from tep_pymoo.evaluation.worth import Performance
from tep_pymoo.network.additions import as_record
from tep_pymoo.network.plan_text import format_plan
from tep_pymoo.report.built import own_name, title_of
from tep_pymoo.report.layout import Table, counted
from tep_pymoo.report.names import in_currency, money
from tep_pymoo.studies.answer import PlanAnswer, Summary
from tep_pymoo.studies.appraisal.steps import Offer, Step, Worth, worth

SIDES = ("taken_out", "put_in")


class RowAppraisal(NamedTuple):
    """A bank has both its buses the same. A side is None where that step cannot be made, or was not reached."""

    row: int
    from_bus: int
    to_bus: int
    kind: str
    name: str
    project: str | None
    taken_out: Worth | None
    put_in: Worth | None
    complete: bool


@dataclass(frozen=True, eq=False, repr=False)
class Appraisal(PlanAnswer):
    """What `appraise` found.

    Attributes:
        rows, shunt_rows: for each candidate row, and each bank: its `row`, buses, `name`, `taken_out` and `put_in`.
        feasible: of the plan itself, or None if that was not reached.
        complete: false where the time ran out, or the work was interrupted.
    """

    _NOUN, _SUBJECT = "appraisal", "What each project is worth"

    _offers: list[Offer]
    _done: dict[bytes, Performance]

    @property
    def feasible(self) -> bool | None:
        return self._own and not self._own.failures

    @property
    def complete(self) -> bool:
        return self._own is not None and all(row.complete for row in self._every)

    @property
    def rows(self) -> list[RowAppraisal]:
        return [row for row, offer in zip(self._every, self._offers, strict=True) if not _is_at_a_bus(offer)]

    @property
    def shunt_rows(self) -> list[RowAppraisal]:
        return [row for row, offer in zip(self._every, self._offers, strict=True) if _is_at_a_bus(offer)]

    def to_dict(self) -> dict[str, Any]:
        def record(row: RowAppraisal) -> dict[str, Any]:
            return row._asdict() | {side: (one := getattr(row, side)) and one._asdict() for side in SIDES}

        return {
            "feasible": self.feasible,
            "violation_mw": self._own and float(sum(self._own.failures.values())),
            "failing_states": self._own and len(self._own.failures),
            "complete": self.complete,
            "rows": [record(row) for row in self.rows],
            "shunt_rows": [record(row) | {"bus": row.from_bus} for row in self.shunt_rows],
            **self._basis(),
        }

    @property
    def _own(self) -> Performance | None:
        return self._done.get(key_of(self._x))

    @cached_property
    def _every(self) -> list[RowAppraisal]:
        case, own, found = self._study.case, self._own, []

        def worth_of(step: Step | None, is_put_in: bool) -> Worth | None:
            if not (step and own and (changed := self._done.get(step.key))):
                return None
            without, with_it = (own, changed) if is_put_in else (changed, own)
            return worth(self._study, without, with_it, changed, step.stage)

        for part, fewer, more in self._offers:
            taken_out, put_in = worth_of(fewer, False), worth_of(more, True)
            complete = bool(taken_out) == bool(fewer) and bool(put_in) == bool(more)
            start, end = case.buses.number[list(part.buses)].tolist()
            names = part.kind.name, own_name(case, part), part.addition.project
            found.append(RowAppraisal(part.addition.row, start, end, *names, taken_out, put_in, complete))
        return found

    def _summary(self) -> Summary:
        study, own, name = self._study, self._own, self._study.case.name
        if own is None:
            return Summary(name, "undecided, as the work was stopped before the plan itself was tested", "doubted", [])
        text, states = format_plan(self._x, study.case), counted(len(own.failures), "state")
        subject = f"The plan {text}, at {money(study, float(study.investments.total_cost(self._x)))},"
        notes = [f"{subject if text else 'The network'} {f'fails in {states}' if own.failures else 'is feasible'}."]
        built, offered = ([one for _, one in self._projects(side)] for side in SIDES)
        needed = sum(one.states_fixed > 0 for one in built)
        helping, paying = (
            sum(one.states_fixed > one.states_broken for one in offered),
            sum((one.benefit_cost_ratio or 0) > 1 for one in offered),
        )
        clauses = [f"{needed:,} of {counted(len(built), 'project')} in the plan needed for feasibility"] * bool(built)
        if offered and own.failures:
            clauses.append(f"{helping:,} of {len(offered):,} put in would leave fewer states failing")
        if any(one.benefit is not None for one in offered):
            clauses.append(f"{paying:,} of {len(offered):,} put in would save more than they cost")
        notes.append("Each line changes one thing alone, so the lines cannot be added up.")
        if not study.economic:
            notes.append("Savings, losses and curtailment need a least-cost dispatch: add --economic.")
        if left := sum(not row.complete for row in self._every):
            notes.append(f"{counted(left, 'row is', 'rows are')} not done, as the work was stopped.")
        tone = "doubted" if own.failures or left else "passed"
        return Summary(name, "; ".join(clauses) or "nothing on offer is needed", tone, notes)

    def _projects(self, side: str) -> list[tuple[Offer, Worth]]:
        """The rows of a project share one result, and come once. The most valuable are first."""
        found: dict[Any, tuple[Offer, Worth]] = {}
        for offer, row in zip(self._offers, self._every, strict=True):
            if one := getattr(row, side):
                found.setdefault(row.project or offer.part.variable, (offer, one))

        def value(pair: tuple[Offer, Worth]) -> tuple[float, ...]:
            one = pair[1]
            return one.states_fixed - one.states_broken, one.benefit_cost_ratio or 0, round(one.violation_removed_mw, 1)

        return sorted(found.values(), key=value, reverse=True)

    def _tables(self) -> dict[str, Table]:
        titles = "Each taken out of the plan", "Each put in"
        return {
            title: Table.of(self._cells(*pair) for pair in self._projects(side))
            for title, side in zip(titles, SIDES, strict=True)
        }

    def _cells(self, offer: Offer, one: Worth) -> dict[str, Any]:
        def rounded(value: float | None, digits: int = 0) -> float | None:
            return None if value is None else float(round(value, digits)) + 0.0

        study, part = self._study, offer.part
        title = title_of(study.case, part)
        return {
            "Project": title if part.addition.project or title == part.place else f"{title} ({part.place})",
            "Row": "" if part.addition.project else part.name,
            "Year": one.year and str(one.year),
            "Futures": ", ".join(one.futures or ()),
            in_currency(study, "Present cost" if study.stages else "Cost"): one.cost,
            "States fixed": one.states_fixed,
            "States broken": one.states_broken or None,
            "Violation removed (MW)": rounded(one.violation_removed_mw, 1) or None,
            in_currency(study, "Yearly saving"): one.yearly_saving and float(f"{one.yearly_saving:.3g}"),
            "Losses saved (MWh)": rounded(one.losses_saved_mwh),
            "Curtailment saved (MWh)": rounded(one.curtailment_saved_mwh) or None,
            "Benefit/cost": rounded(one.benefit_cost_ratio, 2),
            "Worst state fixed": one.worst_state_fixed,
        }

    def _flat_table(self) -> Table:
        names = RowAppraisal._fields[:6]
        lines: list[Any] = [
            [*row[:6], side, *one] for row in self._every for side in SIDES if (one := getattr(row, side))
        ]
        return Table([*names, "step", *Worth._fields], lines, len(lines))


def _is_at_a_bus(offer: Offer) -> bool:
    return "bus" in as_record(offer.part.addition)
