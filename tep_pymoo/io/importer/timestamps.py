"""When each row of a table is, from a timestamp or from columns of year, month, day and hour."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import pairwise

LEAP_YEAR = 2000  # for dates that have none
SERIAL_START = datetime(1899, 12, 30)
LONGEST_STEP_H = 168
CLOCK = re.compile(
    r"(?:^|[ T,]+)(\d\d?)[:h](\d\d)(?::(\d\d)(?:\.\d+)?)? ?([ap]m)?(?: ?- ?\d\d?:\d\d| [A-Z]{3,4})?$", re.I
)
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
ORDERS = ("ymd", "dmy", "mdy")


def times_of(columns: dict[str, list[str]], is_half_hourly: bool) -> list[datetime] | None:
    """The start of each row's interval, or None where the columns give no dates or times of day."""
    try:
        if "date" in columns:
            days = _dates(columns["date"])
        elif "month" in columns:
            count = len(columns["month"])
            parts = zip(
                columns.get("year", [str(LEAP_YEAR)] * count),
                columns["month"],
                columns.get("day", ["1"] * count),
                strict=True,
            )
            days = [datetime(int(year), _month(month), int(day)) for year, month, day in parts]
        elif "day" not in columns and (clock := [texts for texts in columns.values() if ":" in texts[0]]):
            days = [datetime(LEAP_YEAR, 1, 1)] * len(clock[0])
        else:
            return None
        return [day + offset for day, offset in zip(days, _offsets(columns, len(days), is_half_hourly), strict=True)]
    except (ValueError, OverflowError):
        return None


def step_hours(hours: Sequence[float]) -> float | None:
    """The time from one row to the next, where most of them keep to one."""
    steps = Counter(round(b - a, 6) for a, b in pairwise(sorted(set(hours))))
    if not steps:
        return None
    step, count = steps.most_common(1)[0]
    return step if step <= LONGEST_STEP_H and 2 * count > steps.total() else None


def may_repeat(time: datetime) -> bool:
    """Whether a clock may go back then: early on a Sunday in autumn, north or south, or in that day's 25th hour."""
    return time.month in (3, 4, 9, 10, 11) and time.weekday() in (6, 0) and time.hour <= 3


def _offsets(columns: dict[str, list[str]], count: int, is_half_hourly: bool) -> list[timedelta]:
    name = next((name for name in ("time", "hour", "period") if name in columns), None)
    if name is None:
        return [timedelta()] * count
    if any(":" in text for text in columns[name]):
        return [_split(text)[1] for text in columns[name]]
    numbers = [float(text.rstrip("*ABXabx")) for text in columns[name]]  # a repeated hour may be marked
    first = 0 if min(numbers) == 0 or (name != "period" and max(numbers) < 24) else 1  # hour 24 ends the day
    in_a_day = max(numbers) + 1 - first
    # The day on which the clock changes has an hour more or less.
    per_hour = next(
        (each for each in (2, 4, 6, 12) if in_a_day in (23 * each, 24 * each, 25 * each)), 1 + is_half_hourly
    )
    hours = 1 / per_hour if name == "period" else 1
    minutes = map(float, columns.get("minute", ["0"] * count))
    return [
        timedelta(hours=(number - first) * hours, minutes=more) for number, more in zip(numbers, minutes, strict=True)
    ]


def _dates(texts: list[str]) -> list[datetime]:
    different = list(dict.fromkeys(texts))
    if all(re.match(r"\d{4}-\d\d-\d\d", text) for text in different):
        with suppress(ValueError):
            return [_naive(datetime.fromisoformat(text)) for text in texts]
    if all(re.fullmatch(r"[3-7]\d{4}([.,]\d+)?", text) for text in different):  # a spreadsheet's count of days
        return [SERIAL_START + timedelta(minutes=round(float(text.replace(",", ".")) * 1440)) for text in texts]
    options = []
    for order in ORDERS:
        with suppress(ValueError):
            options.append(dict(zip(different, map(_parser(order), different), strict=True)))
    if not options:
        raise ValueError
    # 01/02 and 02/02 are days of one month sooner than the same day of two.
    found = min(options, key=lambda option: max(option.values()) - min(option.values()))
    return [found[text] for text in texts]


def _parser(order: str) -> Callable[[str], datetime]:
    def parse(text: str) -> datetime:
        date, time = _split(text)
        if not date:
            return datetime(LEAP_YEAR, 1, 1) + time
        parts = dict(zip(order, re.findall(r"\d+|[^\W\d]+", date), strict=True))
        if len(parts["y"]) not in (2, 4) or (order == "ymd" and len(parts["y"]) == 2):
            raise ValueError
        year = int(parts["y"]) + (2000 if len(parts["y"]) == 2 else 0)
        return datetime(year, _month(parts["m"]), int(parts["d"])) + time

    return parse


def _split(text: str) -> tuple[str, timedelta]:
    if not (match := CLOCK.search(text)):
        return text, timedelta()
    hour = int(match[1]) % 12 + 12 * (match[4].lower() == "pm") if match[4] else int(match[1])
    return text[: match.start()], timedelta(hours=hour, minutes=int(match[2]), seconds=int(match[3] or 0))


def _month(text: str) -> int:
    return int(text) if text.isdigit() else MONTHS.index(text[:3].lower()) + 1


def _naive(time: datetime) -> datetime:
    return time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time
