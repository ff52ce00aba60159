"""Large panels and long hindcasts: a panel beside AutoETS, many starts, and a global map.

    pip install statsforecast
    python benchmarks/panels.py [panel] [starts] [map]

Times are the processor's, on one thread.
"""

import sys
import time
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

from kernel_ngrc import Auto


def monthly_counts(series: int, rows: int) -> np.ndarray:
    """Draw counts, each with its own size, season, trend and wandering level."""
    random = np.random.default_rng(0)
    months = np.arange(rows)
    size, depth, phase, trend, wander = random.uniform(size=(5, series, 1))
    logs = 2.5 + 4 * size + 0.2 * depth * np.sin(2 * np.pi * (months / 12 + phase))
    logs += 0.01 * (trend - 0.5) * months
    logs += 0.04 * wander * random.normal(size=(series, rows)).cumsum(axis=1)
    return random.poisson(np.exp(logs)).astype(float)


def panel() -> None:
    from statsforecast.models import AutoETS

    known, truth = np.hsplit(monthly_counts(500, 84), [72])
    index = pd.MultiIndex.from_product([range(500), pd.date_range("2000", periods=72, freq="MS")])
    frame = pd.Series(known.ravel(), index)

    def ours(count: int) -> np.ndarray:
        return Auto(horizon=12).fit(frame[: 72 * count]).forecast(12)

    def theirs(count: int) -> np.ndarray:
        return np.array([AutoETS(12).forecast(row, 12)["mean"] for row in known[:count]])

    unit = np.abs(known[:, 12:] - known[:, :-12]).mean(axis=1, keepdims=True)
    for name, forecast in {"Auto": ours, "AutoETS": theirs}.items():
        forecast(3)  # which loads the compiled code
        began = time.process_time()
        mase = (np.abs(forecast(500) - truth) / unit).mean()
        print(
            f"500 series of 72 rows, {name}: {time.process_time() - began:.1f} s, MASE {mase:.3f}"
        )


def measured(title: str, model: Auto, *arguments: object, every: int = 1) -> None:
    began = time.process_time()
    model.hindcast(*arguments, every=every).scores()
    seconds = time.process_time() - began
    tracemalloc.start()
    model.hindcast(*arguments, every=every).scores()
    print(f"{title}: {seconds:.1f} s, {tracemalloc.get_traced_memory()[1] / 1e6:,.0f} MB")
    tracemalloc.stop()


def starts() -> None:
    noise = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=21_023))
    series = 3 * np.sin(2 * np.pi * np.arange(len(noise)) / 24) + noise
    model = Auto(horizon=24).fit(series[:1000])
    model.hindcast(series[:1100], 1000, 24).scores()
    measured("2,000 starts of 24 leads, ten rows apart", model, series, 1000, 24, every=10)
    for count in (2000, 20_000):
        measured(f"{count:,} starts of 24 leads", model, series[: 1023 + count], 1000, 24)


def global_map() -> None:
    random = np.random.default_rng(0)
    modes = lfilter([1], [1, -0.9], random.normal(size=(240, 6)), axis=0)
    latitudes = np.arange(-89.5, 90)
    longitudes = np.arange(360.0)
    patterns = np.cos(
        np.radians(np.arange(1, 7)[:, None, None] * (latitudes[:, None] + longitudes))
    )
    values = np.tensordot(modes, patterns, 1) + random.normal(size=(240, 180, 360))
    months = pd.date_range("2000", periods=240, freq="MS")
    maps = xr.DataArray(values, {"time": months, "lat": latitudes, "lon": longitudes})
    model = Auto(horizon=6).fit(maps[:200])
    measured("A one-degree map, 35 starts of 6 leads", model, maps, 200, 6)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {"panel": panel, "starts": starts, "map": global_map}
    with threadpool_limits(1):
        for part in sys.argv[1:] or parts:
            parts[part]()
