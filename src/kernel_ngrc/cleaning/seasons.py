"""The usual shape of a season, measured so that a spike, a shift or a trend does not bend it."""

import numpy as np

from kernel_ngrc.data.arrays import Array, Mask


def running_median(values: Array, rows: int) -> Array:
    from scipy.ndimage import median_filter  # slow to import, and only a search needs it

    return np.asarray(median_filter(values, min(rows, len(values)), mode="mirror"))


def seasonal_part(values: Array, measured: Mask, period: int) -> Array:
    """Give each row of one column the median, over the seasons, of how far its step stands out."""
    if period == 1:
        return np.zeros_like(values)
    seasons = np.full(-(-len(values) // period) * period, np.nan)
    seasons[: len(values)] = np.where(measured, values - running_median(values, period), np.nan)
    by_step = seasons.reshape(-1, period)
    by_step[:, np.isnan(by_step).all(axis=0)] = 0.0
    return np.resize(np.nanmedian(by_step, axis=0), len(values))
