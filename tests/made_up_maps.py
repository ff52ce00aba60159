"""A wave that travels east past an island, with weather of its own in each cell."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import lfilter


def ocean(rows=200):
    times = pd.date_range("2000-01-01", periods=rows, freq="MS")
    lat, lon = np.linspace(-60, 60, 7), 10.0 * np.arange(12)
    phase = 0.4 * np.arange(rows)[:, None, None] - lon / 20 + lat[:, None] / 100
    weather = lfilter([0.15], [1, -0.9], np.random.default_rng(0).normal(size=phase.shape), axis=0)
    values = 15 + np.sin(phase) + weather
    values[:, 2:4, 5:8] = np.nan
    coordinates = {"time": times, "lat": lat, "lon": lon}
    return xr.DataArray(values, coordinates, list(coordinates), "sst", {"units": "degC"})
