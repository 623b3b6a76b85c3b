"""The options that describe a problem. This is their one list: Python, the command line and saved results follow it."""

import inspect
import math
import numbers
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import Field, dataclass, field, fields
from typing import Any, TypeVar

from tep_pymoo.errors import InputError

LARGEST_NUMBER = 1e15
BUILDING, CHANGES, RUNNING, SECURITY, MONEY, TABLES, SOLVING = (
    "what may be built",
    "what changes, each from @YEAR if that is given",
    "how the grid runs",
    "what the plan must survive",
    "money and time",
    "reading tables",
    "the OPF",
)
Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Description:
    """How an option is offered.

    Attributes:
        value: its placeholder in the help, or None for a switch.
        kind: of its value on the command line; `list` for files that may be given again and again.
        on_case: whether `load_case` takes it too.
        saved: whether a result records it. What cannot change a result is left out.
    """

    topic: str | None
    text: str
    value: str | None = None
    kind: type = str
    choices: tuple[str, ...] = ()
    on_case: bool = False
    saved: bool = True


def _option(topic: str | None, text: str, value: str | None, *more: Any, default: Any = None, **named: Any) -> Any:
    return field(default=default, metadata={"": Description(topic, text, value, *more, **named)})


def _switch(topic: str, text: str, **named: Any) -> Any:
    return _option(topic, text, None, bool, default=False, **named)


@dataclass(frozen=True, kw_only=True, eq=False)
class Options:
    """Those of the case are checked as they are applied, and the rest here."""

    candidates: Any = _option(
        BUILDING, "a table of candidate circuits, in place of the case's own", "FILE", on_case=True
    )
    reinforce: int | None = _option(
        BUILDING, "offer N more circuits on each corridor, at an assumed cost", "N", int, on_case=True
    )
    max_new: int | None = _option(BUILDING, "replace every candidate row's limit", "N", int, on_case=True)
    commit: str | None = _option(
        BUILDING, "circuits that every plan must include, such as 6-10:1,7-8:2", "PLAN", on_case=True
    )
    shunts: Any = _option(BUILDING, "a table of candidate capacitor banks, reactors and STATCOMs", "FILE", on_case=True)

    add_load: Any = _option(CHANGES, "new load, as BUS:MW at a power factor of 0.95, or BUS:MW:MVAR", "LIST")
    add_generation: Any = _option(CHANGES, "new plants, as BUS:MW, that must give all their MW in every state", "LIST")
    retire: Any = _option(CHANGES, "elements that are gone, named as outages are: gen:3,1-2", "LIST")

    growth: float = _option(RUNNING, "multiply the load and the generation", "FACTOR", float, default=1.0, on_case=True)
    dispatch: str = _option(
        RUNNING,
        "fixed holds all but the slack bus at their set-points",
        "",
        choices=("free", "fixed"),
        default="free",
        on_case=True,
    )
    zero_minimum: bool = _switch(RUNNING, "let every generator's minimum output fall to 0, as no units are committed")
    max_loading: float | None = _option(
        RUNNING, "the share of its rating that a circuit may carry", "PERCENT", float, on_case=True
    )
    vmin: float | None = _option(RUNNING, "replace the buses' lowest voltage", "PU", float, on_case=True)
    vmax: float | None = _option(RUNNING, "replace the buses' highest voltage", "PU", float, on_case=True)
    controls: str | Sequence[str] | None = _option(
        RUNNING, "let the OPF move existing taps, shunts, or both: taps,shunts", "KINDS"
    )
    tap_range: str | Sequence[float] | None = _option(
        RUNNING, "for transformers that have none, such as 0.9:1.1", "LOW:HIGH"
    )
    reactive: str | None = _option(
        RUNNING,
        "free reactive sources at buses without a generator (default: unlimited on the paper's cases, else none)",
        "",
        choices=("none", "unlimited"),
    )
    shed_cost: float | None = _option(RUNNING, "allow shedding, at this price in the worst state", "PER_MW", float)
    compensation_cost: float | None = _option(RUNNING, "buy reactive compensation, at this price", "PER_MVAR", float)

    n_1: bool = _switch(SECURITY, "survive the loss of any one circuit or DC line")
    g_1: bool = _switch(SECURITY, "survive the loss of any one generator")
    n_1_1: bool = _switch(SECURITY, "survive the loss of any one circuit or DC line, and then of any other")
    outages: Any = _option(
        SECURITY, "your own contingencies: a table, a .con file, or a list such as 6-10+7-8,gen:13", "LIST"
    )
    skip_outages: Any = _option(SECURITY, "contingencies to leave out, in the same form", "LIST")
    emergency_ratings: bool = _switch(SECURITY, "use the emergency ratings and voltage limits after an outage")
    accept_islanding: bool = _switch(SECURITY, "what an outage cuts off from the main island may be lost")
    preventive: bool = _switch(SECURITY, "the intact dispatch must itself survive each outage, with no redispatch")
    monitor_areas: Any = _option(SECURITY, "keep limits and make outages only in these areas, such as 1,3", "LIST")
    monitor_kv: float | None = _option(SECURITY, "the same, only at or above this voltage", "KV", float)
    scenarios: Any = _option(SECURITY, "a table of states of load and generation, such as a year's hours", "FILE")
    profiles: Any = _option(
        SECURITY, "a table of MW against time, by bus, area or generator; may be repeated", "FILE", list
    )

    currency: str | None = _option(MONEY, "what to call the unit of the circuits' costs, such as M$ or kEUR", "NAME")
    economic: bool = _switch(MONEY, "add the present value of generation cost to the investment")
    cost_unit: float | None = _option(
        MONEY, "one unit of circuit cost in the cost curves' currency: 1e6 for M$ and $/h", "N", float
    )
    generators: Any = _option(MONEY, "a table of the generators' costs, for a case without them", "FILE", on_case=True)
    discount_rate: float | None = _option(MONEY, "for each year (default: 8)", "PERCENT", float)
    horizon: float | None = _option(
        MONEY, "the years of operation that count (default: 20, or to 10 past the last stage)", "YEARS", float
    )
    voll: float | None = _option(
        MONEY, "allow shedding in an economic study, at this value of lost load", "PER_MWH", float
    )
    representative_hours: int | None = _option(
        MONEY, "how many hours the search prices (default: 24, where there are over 100)", "N", int
    )
    years: str | Mapping[int, float] | None = _option(
        MONEY, "stages, each with its growth, such as 2030:1.0,2035:1.3", "STAGES"
    )
    futures: Any = _option(MONEY, "a table of futures, each with its probability and its stages", "FILE")
    criterion: str | None = _option(
        MONEY,
        "minimise the futures' expected cost (default), or their worst regret",
        "",
        choices=("expected", "regret"),
    )

    columns: Any = _option(TABLES, 'what columns mean, such as "Limit=rate_mva,Len=length_km"', "PAIRS", on_case=True)
    ignore_columns: Any = _option(TABLES, 'columns, sheets or rows to pass over: "Owner,row 7"', "NAMES", on_case=True)
    sheet: Any = _option(TABLES, "the sheet to read in each workbook", "NAMES", on_case=True)
    strict: bool = _switch(TABLES, "refuse a column, sheet or row that would go unused", on_case=True)

    solver: str = _option(SOLVING, "default: kernel", "", choices=("kernel", "ipopt"), default="kernel")
    confirm: str | None = _option(
        SOLVING,
        "the states that Ipopt confirms (default: all in a small study, else binding)",
        "",
        choices=("all", "binding"),
        saved=False,
    )
    threads: int | None = _option(SOLVING, "for the kernel (default: all cores)", "N", int, saved=False)
    cache_size: int | None = _option(
        None, "how many verdicts to keep (default: about 100 MB of them)", "N", int, saved=False
    )

    def __post_init__(self) -> None:
        for name, about in DESCRIPTIONS.items():
            if not about.on_case and ((value := getattr(self, name)) is not None or name == "solver"):
                _check_value(name, value, about)
        for names, owners, words in _PREREQUISITES:
            for name in filter(self._is_set, names.split()):
                if not any(map(self._is_set, owners.split())):
                    raise InputError(f"`{name}` needs {words}")
        if "taps" not in self.control_kinds and self.tap_range is not None:
            raise InputError("`tap_range` needs `controls=taps`")
        if self.economic and self.cost_unit is None:
            raise InputError("`economic` needs `cost_unit`, such as 1e6 for circuits in M$ and curves in $/h")
        if self.compensation_cost is not None and self.reactive == "none":
            raise InputError("`compensation_cost` puts a price on reactive sources, and `reactive=none` forbids them")
        if self.years is not None and self.futures is not None:
            raise InputError("`years` and `futures` both give the stages. Give one of them")
        if self.zero_minimum and self.dispatch == "fixed":
            raise InputError("`zero_minimum` frees the generators that `dispatch=fixed` holds. Give one of them")
        if self.voll is not None and self.shed_cost is not None:
            raise InputError("`voll` and `shed_cost` both put a price on shedding. Give one of them")

    def check_for_front(self, against: str) -> None:
        if getattr(self, f"{against}_cost") is not None:
            raise InputError(f"`against={against}` shows every price at once, so leave out `{against}_cost`")
        if against == "compensation" and self.reactive == "none":
            raise InputError("`against=compensation` needs reactive sources, and `reactive=none` forbids them")
        if self.criterion == "regret":
            raise InputError("a front shows the expected investment, so leave out `criterion=regret`")
        if self.economic:
            raise InputError(f"a front needs each OPF to minimise {against}, and `economic` has it minimise cost")

    @property
    def control_kinds(self) -> tuple[str, ...]:
        given = self.controls.split(",") if isinstance(self.controls, str) else self.controls or ()
        kinds = {str(kind).strip() for kind in given} if isinstance(given, Sequence) else {""}
        if kinds - {"taps", "shunts"}:
            raise InputError(f"`controls` takes taps, shunts, or both with a comma, not {self.controls!r}")
        return tuple(sorted(kinds))

    def as_json(self) -> dict[str, Any]:
        """Those that a result records. A table in memory is only named."""
        saved = {name: plain(getattr(self, name), about.kind) for name, about in DESCRIPTIONS.items() if about.saved}
        return saved | {name: ",".join(map(str, items)) for name in _LISTS if (items := as_items(getattr(self, name)))}

    def _is_set(self, name: str) -> bool:
        value = getattr(self, name)
        return bool(value) if DESCRIPTIONS[name].kind is bool else value is not None


_FIELDS: dict[str, Field[Any]] = {spec.name: spec for spec in fields(Options)}
DESCRIPTIONS: dict[str, Description] = {name: spec.metadata[""] for name, spec in _FIELDS.items()}
DEFAULTS = {name: spec.default for name, spec in _FIELDS.items()}
_ABOVE_ZERO = ("threads", "cost_unit", "horizon", "representative_hours")
_LISTS = ("add_load", "add_generation", "monitor_areas")
# Options that mean nothing without one of some others, and those others in words.
_PREREQUISITES = (
    (
        "emergency_ratings skip_outages accept_islanding preventive",
        "n_1 g_1 n_1_1 outages",
        "outages: add `n_1` or `outages`",
    ),
    ("cost_unit horizon voll representative_hours", "economic", "`economic`"),
    ("discount_rate", "economic years futures", "`economic` or `years`"),
    ("criterion", "futures", "`futures`"),
)


def overridden(kept: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """The given options over the kept ones, less those kept ones that belong to something now switched off."""
    options = {**kept, **given}
    for names, owners, _ in _PREREQUISITES:
        is_off = all(options.get(owner) is None or options[owner] is False for owner in owners.split())
        if is_off and given.keys() & set(owners.split()):
            for name in set(names.split()) - given.keys():
                options.pop(name, None)
    return options


def takes_options(names: Sequence[str]) -> Callable[[Function], Function]:
    """Show these options in the signature and the docstring of a function that takes them as `**options`."""

    def describe(function: Function) -> Function:
        *own, _ = inspect.signature(function).parameters.values()
        keyword = inspect.Parameter.KEYWORD_ONLY
        more = [
            inspect.Parameter(name, keyword, default=DEFAULTS[name], annotation=_FIELDS[name].type) for name in names
        ]
        function.__signature__ = inspect.Signature([*own, *more])  # type: ignore[attr-defined]
        lines = "".join(f"\n    {name}: {DESCRIPTIONS[name].text}." for name in names)
        function.__doc__ = f"{inspect.getdoc(function)}{lines}"
        return function

    return describe


def as_items(value: Any) -> list[Any]:
    """Of an option that takes one item, several, or a mapping such as {2: 400} for 2:400."""
    if isinstance(value, Mapping):
        return [f"{key}:{item}" for key, item in value.items()]
    return [] if value is None else [value] if isinstance(value, str) or not isinstance(value, Iterable) else [*value]


def plain(value: Any, kind: type = str) -> Any:
    """A value as JSON can hold it."""
    if kind is list and value is not None:
        return [plain(item) for item in (value if isinstance(value, list | tuple) else [value])]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if type(value).__module__ == "numpy" and not value.shape:
        return value.item()
    if isinstance(value, list | tuple) and all(isinstance(item, str) for item in value):
        return ",".join(value)
    if isinstance(value, list | tuple) and all(isinstance(item, numbers.Real) for item in value):
        return ":".join(map(str, value))
    if type(value) is dict:
        return ",".join(f"{key}{'=' if isinstance(item, str) else ':'}{item}" for key, item in value.items())
    if value is None or isinstance(value, str | bool | int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return {"in_memory": type(value).__name__}


def _check_value(name: str, value: Any, about: Description) -> None:
    least = int(name in _ABOVE_ZERO)
    if about.choices and not (isinstance(value, str) and value in about.choices):
        raise InputError(f"`{name}` must be {' or '.join(about.choices)}, not {value!r}")
    if about.kind is bool and not isinstance(plain(value), int):
        raise InputError(f"`{name}` must be True or False, not {value!r}")
    if about.kind is int and not (isinstance(value, numbers.Integral) and int(value) >= least):
        raise InputError(f"`{name}` must be a whole number of at least {least}, not {value!r}")
    if about.kind is float:
        is_number = isinstance(value, numbers.Real) and 0 <= float(value) <= LARGEST_NUMBER
        if not is_number or (least and not value):
            raise InputError(
                f"`{name}` must be a number {'above 0, up' if least else 'from 0'} to {LARGEST_NUMBER:g}, not {value!r}"
            )
