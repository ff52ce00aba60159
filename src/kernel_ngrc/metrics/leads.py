"""The statistics of repeats: a median's uncertainty, and whether a lead is more than chance.

Values are losses, so lower is better. A repeat that failed has an infinite one.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array

LEVEL = 0.05  # of the tests, and one minus that of the intervals
FEWEST_REPEATS = 6  # with fewer, even winning every one has a chance above the level


class Lead(NamedTuple):
    """A comparison of two models of one group, by their places in it."""

    ahead: int
    behind: int
    p_value: float


def interval_rank(repeats: int) -> tuple[int, float]:
    """Count the sorted values that a median's interval leaves out at each end, and give its level.

    Each value lies below the true median with a chance of a half, whatever their distribution.
    Too few repeats cannot reach the usual level, and the interval is then their whole range.
    """
    from scipy.special import bdtr  # the binomial distribution

    misses = 2 * bdtr(np.arange((repeats + 1) // 2), repeats, 0.5)
    rank = max(0, int((misses <= LEVEL).sum()) - 1)
    return rank, float(1 - misses[rank])


def median_interval(values: Array) -> tuple[float, float, float]:
    """Return the median, and the two values between which the true one should lie."""
    ordered = np.sort(values)
    rank, _ = interval_rank(len(values))
    return float(np.median(values)), float(ordered[rank]), float(ordered[-1 - rank])


def _differences(first: Array, second: Array) -> Array:
    """Return the relative difference in each repeat that is no tie, between -1 and 1.

    Errors span decades, and absolute differences would let the worst repeats decide alone.
    """
    first, second = first[first != second], second[first != second]
    finite = np.isfinite(first) & np.isfinite(second)
    differences = np.where(first > second, 1.0, -1.0)
    differences[finite] = (first - second)[finite] / (np.abs(first) + np.abs(second))[finite]
    return differences


def _compare(losses: Array) -> Iterator[Lead]:
    """Apply Wilcoxon's signed-rank test, two-sided, to each pair of models.

    A pair that differs in too few repeats could never pass, and would only weaken the others.
    """
    for first, second in combinations(range(len(losses)), 2):
        differences = _differences(losses[first], losses[second])
        if len(differences) < FEWEST_REPEATS:
            continue
        from scipy.stats import rankdata, wilcoxon  # slow to import

        ranks = np.sign(differences) * rankdata(np.abs(differences))
        p_value = max(wilcoxon(ranks).pvalue, 1e-300)  # thousands of repeats would give 0
        if ranks.sum() < 0:
            yield Lead(first, second, p_value)
        else:
            yield Lead(second, first, p_value)


def compare_all(groups: list[Array]) -> list[list[Lead]]:
    """Test the models in each group of losses, whose shape is (models, repeats).

    The p-values are adjusted for all the tests together, by Benjamini and Hochberg's method. If all
    the models are equal, the chance that any p-value is then below the level is at most that level.
    """
    tested = [list(_compare(losses)) for losses in groups]
    raw = [lead.p_value for leads in tested for lead in leads]
    if not raw:
        return tested
    from scipy.stats import false_discovery_control

    adjusted = iter(np.ravel(false_discovery_control(raw)).tolist())
    return [[lead._replace(p_value=next(adjusted)) for lead in leads] for leads in tested]
