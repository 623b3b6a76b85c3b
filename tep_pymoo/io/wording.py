"""Words that several formats' warnings share."""

from collections.abc import Iterable, Sequence

MOST_LISTED = 10


def listed(items: Iterable[object]) -> str:
    texts = list(dict.fromkeys(f"{item:.0f}" if isinstance(item, float) else str(item) for item in items))
    shown = ", ".join(texts[:MOST_LISTED])
    return shown if len(texts) <= MOST_LISTED else f"{shown} and {len(texts) - MOST_LISTED} more"


def isolated_buses(numbers: Iterable[object], loads: Sequence[Sequence[float]]) -> str:
    """`loads` holds the bus, MW and MVAr of each load that goes with them."""
    mw, mvar = (sum(load[column] for load in loads) for column in (1, 2))
    lost = f"This loses {mw:g} MW and {mvar:g} MVAr of load, at bus {listed(load[0] for load in loads)}"
    sentence = f"Buses of type 4 are left out, with what is connected to them: {listed(numbers)}"
    return f"{sentence}. {lost if loads else 'They have no load'}"


def planned_buses(numbers: Sequence[object]) -> tuple[str, ...]:
    kept = "Buses of type 4 that a candidate reaches are kept as planned buses"
    return (f"{kept}, with their load and everything in service at them: {listed(numbers)}.",) if numbers else ()
