"""Whether the holidays among working days can be passed over.

A price goes on from where it closed, so its holidays are no gaps. Sales that follow the weekday
would be put out of step.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernel_ngrc.data.arrays import Array, Indices, Mask

_WORKING_DAYS = 5
_DAILY = 0.5  # of the rows, at least, come on the next working day
_THURSDAY = 3  # the weekday of 1 January 1970, counted from Monday
_EXPLAINED = 0.2  # of the variance of the changes' ranks. A fainter weekly pattern does no harm
_CHANCE = 1e-3  # that columns with no weekly pattern are taken to have one


def holidays_break_the_week(
    times: NDArray[Any], columns: Iterable[Array], judged: Mask | None = None
) -> bool:
    """Tell whether these are working days with some absent, and a column follows the weekday.

    Only the values of the `judged` rows count, which are by default all.
    """
    if times.dtype.kind != "M":
        return False
    days, rows = np.unique(times.astype("datetime64[D]"), return_index=True)
    weekdays = (days.astype(np.int64) + _THURSDAY) % 7
    worked = np.isin(np.arange(7), weekdays)
    if len(days) < len(times) or worked.sum() != _WORKING_DAYS:
        return False
    next_day = np.busday_count(days[:-1], days[1:], worked.tolist()) == 1
    if next_day.all() or next_day.mean() < _DAILY:
        return False
    if judged is not None:
        next_day &= judged[rows[1:]] & judged[rows[:-1]]
    chances = [
        _chance_of_pattern(np.diff(column[rows])[next_day], weekdays[1:][next_day])
        for column in columns
    ]
    return any(chance < _CHANCE / len(chances) for chance in chances)


def _chance_of_pattern(changes: Array, weekdays: Indices) -> float:
    """Give the p-value of an F-test of the changes' ranks by weekday, or 1 if it explains little.

    Ranks keep a spike from hiding the pattern.
    """
    from scipy.stats import f_oneway, rankdata  # slow to import, and few data get this far

    known = ~np.isnan(changes)
    ranks, weekdays = rankdata(changes[known]), weekdays[known]
    groups = [ranks[weekdays == day] for day in np.unique(weekdays)]
    if not 1 < len(groups) < len(ranks):
        return 1.0
    left = sum(len(group) * group.var() for group in groups)
    if left >= (1 - _EXPLAINED) * len(ranks) * ranks.var():
        return 1.0
    return float(f_oneway(*groups).pvalue) if left else 0.0
