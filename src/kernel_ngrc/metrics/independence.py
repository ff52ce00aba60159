"""How few independent errors a validation has, and how much wider that makes an interval.

Forecasts from neighbouring starts err alike, and several folds score the same rows. A quantile of
their errors is therefore far less sure than their number suggests.
"""

import numpy as np
from scipy.special import ndtri, stdtrit

from kernel_ngrc.data.arrays import Array, Indices, Mask

# Both were chosen on simulated series of 45 to 240 rows, none of them among the benchmarks.
_PRIOR = 2  # degrees of freedom that neighbouring horizons add, as an interval never narrows
_CHOSEN = 2  # degrees of freedom that the search has spent on the same errors


def _persistence(errors: Array) -> Array:
    """Count the steps over which each column's errors stay alike, at the last of their horizons.

    `errors` has shape (starts, horizons, d). The count is the sum of their squared correlations
    with those at earlier horizons, taken to hold on both sides.
    """
    scaled = errors / (np.abs(errors).max(axis=0) + 1e-300)
    scaled /= np.sqrt((scaled**2).sum(axis=0)) + 1e-300
    correlations = np.einsum("shd,sd->hd", scaled, scaled[:, -1])
    return np.maximum(1, 2 * (correlations**2).sum(axis=0) - 1)


def count_independent(errors: Array, band: Mask, starts: Indices) -> Array:
    """Estimate, for each column, how many of the errors in a `band` of horizons are independent.

    `starts` gives the row at which each forecast begins. The `errors` are 0 where not known.
    """
    forecasts, steps = np.nonzero(band)
    middle = int(np.sort(steps)[len(steps) // 2])
    persistence = _persistence(errors[band[:, middle], : middle + 1])
    gaps = np.diff(np.unique(starts[forecasts] + steps))
    return 1 + np.minimum(gaps[:, None] / persistence, 1).sum(axis=0)


def widening(levels: Array, independent: Array) -> Array:
    """Return the factor for the quantile at each level, in each column.

    It is the ratio of Student's t to the normal, with an allowance like Akaike's for the search.
    """
    freedom = independent + _PRIOR
    shares = (1 + np.maximum(levels, 1e-3)[:, None]) / 2
    return stdtrit(freedom, shares) / ndtri(shares) * np.sqrt(1 + _CHOSEN / freedom)
