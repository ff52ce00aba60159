"""Times that are spread over several columns: year, month, day, hour and their relatives."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.clock import are_years
from kernel_ngrc.errors import LineError
from kernel_ngrc.readers.inference.centuries import century_note, full_years
from kernel_ngrc.readers.table import Table, is_unnamed


class Part(NamedTuple):
    names: str  # a regular expression
    low: int
    high: int
    followers: tuple[str, ...] = ()


PARTS = {
    "year": Part("year|yr|yyyy|yy|jahr", 0, 9999, ("quarter", "month", "week", "day of year")),
    "quarter": Part("quarter|qtr", 1, 4),
    "month": Part("month|mon|mo|mth|mm|monat", 1, 12, ("day",)),
    "week": Part("week|wk", 1, 53),
    "day of year": Part("doy|day[ _]?of[ _]?year|[jy]?day", 1, 366, ("hour",)),
    "day": Part("day|dd|dy|tag", 1, 31, ("hour",)),
    "hour": Part("hour|hr|hh|hhmm", 0, 2400, ("minute",)),
    "minute": Part("minute|min|mm|mn", 0, 59, ("second",)),
    "second": Part("second|sec|ss", 0, 60),
}
_MONTHS = "january february march april may june july august september october november december"
_SEASONS = "djf jfm fma mam amj mjj jja jas aso son ond ndj"  # each stands for its middle month
_WORDS = {
    **{m[:k]: n for n, m in enumerate(_MONTHS.split(), 1) for k in (3, 4, len(m))},
    **{season: n for n, season in enumerate(_SEASONS.split(), 1)},
    **{f"q{quarter}": 3 * quarter - 2 for quarter in range(1, 5)},
}

_DISORDER = 0.1  # the share of rows that may be out of order, as where a panel's series meet

Parts = dict[str, str]  # the column of each part, from the largest down


def month_of(word: str) -> int:
    """Return the month that a word names, from 1 to 12, or else 0."""
    return _WORDS.get(word.lower().rstrip("."), 0)


def is_named(part: str, name: str) -> bool:
    return bool(re.fullmatch(PARTS[part].names, name, re.IGNORECASE))


def fits(part: str, values: Array) -> bool:
    """Tell whether nearly all the values could be that part.

    A damaged one is blamed later, by its line.
    """
    whole = (values % 1 == 0) | (part == "second")
    return bool((whole & (values >= PARTS[part].low) & (values <= PARTS[part].high)).mean() > 0.9)


def _days_of_the_year(numbers: dict[str, Array]) -> Iterator[str]:
    """Find the unnamed columns after a year that only repeat the month and the day after them."""
    names = list(numbers)
    for four in zip(*(names[k:] for k in range(4)), strict=False):
        year, count, month, day = map(numbers.__getitem__, four)
        if is_unnamed(four[1]) and are_years(year) and np.isin(month, range(1, 13)).all():
            january = (12 * (year - 1970)).astype("datetime64[M]")
            first = (january + (month - 1).astype("timedelta64[M]")).astype("datetime64[D]")
            if ((first - january).astype(int) + day == count).all():
                yield four[1]


class Calendar:
    """The columns of a table that may be parts of a time."""

    def __init__(self, table: Table, given: list[str]) -> None:
        self.lines = table.lines
        self.worded = {
            name: np.array(list(map(month_of, cells)), float)
            for name, cells in table.words.items()
            if np.mean([month_of(cell) > 0 for cell in cells[:100]]) > 0.9
        }
        self.repeated = [name for name in _days_of_the_year(table.numbers) if name not in given]
        numbers = {name: v for name, v in table.numbers.items() if name not in self.repeated}
        self.values = numbers | self.worded

    def find_year(self) -> str | None:
        """Find a column named as the year, or one of years with further parts beside it."""
        named = [n for n, v in self.values.items() if n.lower() == "year"]
        named += [n for n, v in self.values.items() if is_named("year", n) and fits("year", v)]
        for name in [*named, *(n for n, values in self.values.items() if are_years(values))]:
            if name.lower() == "year":
                return name
            against, still = self._order(parts := self.follow({"year": name}))
            if len(parts) > 1 and against < _DISORDER and (name in named or still < _DISORDER):
                return name
        return None

    def follow(self, parts: Parts, given: list[str] | None = None) -> Parts:
        """Add the smaller parts, from the `given` columns or else from any that suit."""
        free = [name for name in given or self.values if name not in parts.values()]
        options = [
            (part, name)
            for part in PARTS[list(parts)[-1]].followers
            for name in (free[:1] if given else free)
            if name in self.values and fits(part, self.values[name])
            if name not in self.worded or part == "month"
        ]
        named = [(p, n) for p, n in options if is_named(p, n) or n in self.worded]
        for part, name in sorted(named, key=lambda option: option[0] == "quarter"):
            return self.follow(parts | {part: name}, given)  # a month says more than a quarter
        guesses = [
            self.follow(parts | {part: name}, given)
            for part, name in options
            if self._plausible(parts, part, name, bool(given))
        ]
        return min(guesses if given else [parts, *guesses], key=self._disorder, default=parts)

    def _plausible(self, parts: Parts, part: str, name: str, given: bool) -> bool:
        """Tell whether a column whose name says nothing may be that part."""
        if "year" not in parts:
            return given
        values, several = self.values[name], np.ptp(self.values[parts["year"]]) > 0
        if part in ("quarter", "week") and not (several and values.max() in (4, 52, 53)):
            return False
        if given:
            return True
        order = list(self.values)
        near = any(abs(order.index(name) - order.index(part)) <= 2 for part in parts.values())
        stuck = part == "month" and several and np.ptp(values) == 0
        orderly = self._order(parts | {part: name})[0] < _DISORDER
        return is_unnamed(name) and near and not stuck and self._order(parts)[1] > 0 and orderly

    def _order(self, parts: Parts) -> tuple[float, float]:
        """Return the shares of rows at which these parts run backwards, and stand still."""
        signs = np.zeros(len(self.lines) - 1)
        for name in filter(self.values.__contains__, parts.values()):
            signs = np.where(signs != 0, signs, np.sign(np.diff(self.values[name])))
        return float(min((signs < 0).mean(), (signs > 0).mean())), float((signs == 0).mean())

    def _disorder(self, parts: Parts) -> float:
        return sum(self._order(parts))

    def _column(self, parts: Parts, part: str, default: float) -> Array:
        values = self.values[parts[part]] if part in parts else np.full(len(self.lines), default)
        if (holes := np.isnan(values)).any():
            line = self.lines[int(holes.argmax())]
            raise LineError(line, f" has no {part} in '{parts[part]}'. Mend or remove it.")
        return values

    def dates(self, parts: Parts, notes: list[str]) -> list[str]:
        """Write each row's date in ISO 8601."""
        year = self._column(parts, "year", 1)
        # Other small years may be those of a simulation, which starts at 0 or 1.
        turns_century = (np.abs(np.diff(year)) == 99).any()
        if year.max() < 100 and (parts["year"].lower() == "yy" or turns_century):
            year = full_years(year.astype(np.int64)).astype(float)
            notes.append(century_note(int(year.min()), int(year.max())))
        for part, form in (("week", "{:04.0f}-W{:02.0f}"), ("day of year", "{:04.0f}-{:03.0f}")):
            if part in parts:
                return list(map(form.format, year, self._column(parts, part, 1)))
        month = self._column(parts, "month", 1) + 3 * (self._column(parts, "quarter", 1) - 1)
        day = self._column(parts, "day", 1)
        return list(map("{:04.0f}-{:02.0f}-{:02.0f}".format, year, month, day))

    def seconds(self, parts: Parts) -> Array:
        """Count each row's seconds since midnight.

        An hour may be written with its minutes, as 1430.
        """
        hour, minute, second = (self._column(parts, p, 0) for p in ("hour", "minute", "second"))
        if np.median(hour) > 24:
            hour, minute = np.divmod(hour, 100)
        return 3600 * hour + 60 * minute + second
