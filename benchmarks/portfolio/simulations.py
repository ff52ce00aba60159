"""Simulated tasks of kinds that the corpus has few of. Each is drawn once for either half of it."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.signal import lfilter

from benchmarks.corpus.problem import Array, Problem, Rows, Test

SIMULATIONS: dict[str, Callable[[Generator], Problem]] = {}


def simulation(function: Callable[[Generator], Problem]) -> Callable[[Generator], Problem]:
    SIMULATIONS[function.__name__] = function
    return function


def _problem(
    series: Array,
    horizon: int,
    drivers: Array | None = None,
    dates: pd.DatetimeIndex | None = None,
    panel: bool = False,
) -> Problem:
    """Train on the first two thirds, and forecast from starts among the rest."""
    rows = Rows(*(None if own is None else own.reshape(len(own), -1) for own in (series, drivers)))
    train = 2 * len(series) // 3
    starts = np.linspace(train, len(series) - horizon, 3 if panel else 16).astype(int).tolist()
    return Problem(
        rows.cut(0, train),
        [Test(rows, rows.series, starts, horizon)],
        "pooled_rmse",
        horizon,
        dates=None if dates is None else dates.to_numpy(),
        panel=panel,
    )


def _wandering(random: Generator, rows: int, memory: float) -> Array:
    """Draw red noise with a variance of 1."""
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], random.normal(size=rows))


@simulation
def threshold_autoregression(random: Generator) -> Problem:
    series = random.normal(size=1200)
    for t in range(2, len(series)):
        gain = 1.2 if series[t - 2] < 0 else 0.4
        series[t] = gain * series[t - 1] - 0.5 * series[t - 2] + 0.5 + 0.3 * series[t]
    return _problem(series, 6)


@simulation
def noisy_map(random: Generator) -> Problem:
    series = np.full(900, random.uniform(0, 0.2))
    for t in range(2, len(series)):
        series[t] = 1 - 1.4 * series[t - 1] ** 2 + 0.3 * series[t - 2]
    return _problem(series + random.normal(0, 0.02, len(series)), 6)


@simulation
def shifting_level(random: Generator) -> Problem:
    shifts = random.normal(0, 15, 900) * (random.random(900) < 0.006)
    season = np.resize(random.normal(0, 3, 12), 900)
    return _problem(100 + np.cumsum(shifts) + season + random.normal(size=900), 12)


@simulation
def growing_sales(random: Generator) -> Problem:
    dates = pd.date_range("2015", periods=1500)
    logs = 0.001 * np.arange(1500) + random.normal(0, 0.3, 7)[dates.dayofweek]
    logs += 0.1 * _wandering(random, 1500, 0.98) + random.normal(0, 0.05, 1500)
    return _problem(50 * np.exp(logs), 28, dates=dates)


@simulation
def pay_days(random: Generator) -> Problem:
    dates = pd.bdate_range("2018", periods=1200)
    sales = 20 + 8 * (dates.day == random.integers(1, 28)) + random.normal(size=7)[dates.dayofweek]
    return _problem(np.asarray(sales) + _wandering(random, 1200, 0.5), 30, dates=dates)


@simulation
def fixed_holidays(random: Generator) -> Problem:
    dates = pd.date_range("2016", periods=2200)
    closed = (random.random((13, 32)) < 0.04)[dates.month, dates.day]
    visits = random.uniform(80, 120, 7)[dates.dayofweek] * np.where(closed, 0.3, 1)
    return _problem(visits + 5 * _wandering(random, 2200, 0.6), 60, dates=dates)


@simulation
def movable_feasts(random: Generator) -> Problem:
    dates = pd.date_range("2016", periods=2200)
    feasts = np.resize(random.random(364) < 0.02, 2200)
    sales = random.uniform(80, 120, 7)[dates.dayofweek] * np.where(feasts, 2.5, 1)
    return _problem(sales + random.normal(0, 5, 2200), 60, dates=dates)


@simulation
def promotions(random: Generator) -> Problem:
    dates = pd.date_range("2022", periods=450)
    offers = 1.0 * (random.random(450) < 0.12)
    sales = random.uniform(20, 40, 7)[dates.dayofweek] * (1 + 0.8 * offers)
    return _problem(sales * np.exp(0.04 * _wandering(random, 450, 0.5)), 14, offers, dates)


@simulation
def heated_building(random: Generator) -> Problem:
    dates = pd.date_range("2023-02-01", periods=4500, freq="h")
    outside = 14 + 7 * _wandering(random, 4500, 0.995) - 4 * np.cos(np.pi * dates.hour / 12)
    felt = lfilter([0.1], [1, -0.9], outside - 17)
    working = (dates.dayofweek < 5) & (dates.hour >= 7) & (dates.hour < 18)
    load = 30 + (1 + working) * (10 + np.abs(felt)) + 2 * _wandering(random, 4500, 0.95)
    return _problem(load, 48, np.asarray(outside), dates)


@simulation
def dead_time(random: Generator) -> Problem:
    valve = np.repeat(random.uniform(-1, 1, 200), 15)
    late = np.roll(valve, random.integers(40, 110))
    return _problem(lfilter([0.15], [1, -0.85], late) + random.normal(0, 0.02, 3000), 200, valve)


@simulation
def saturated_plant(random: Generator) -> Problem:
    force = _wandering(random, 2400, 0.8)
    inner = lfilter([0.1, 0.2], [1, -1.5, 0.7], force)
    series = lfilter([0.3], [1, -0.7], np.tanh(inner)) + random.normal(0, 0.01, 2400)
    return _problem(series, 200, force)


@simulation
def unlike_shops(random: Generator) -> Problem:
    shops = [
        size
        * np.exp(np.resize(random.normal(0, 0.2, 12), 108) + 0.1 * _wandering(random, 108, 0.8))
        for size in np.exp(random.uniform(2, 8, 12))
    ]
    dates = pd.date_range("2010", periods=108, freq="MS")
    return _problem(np.transpose(shops), 12, dates=dates, panel=True)


@simulation
def unlike_resonators(random: Generator) -> Problem:
    columns = [
        lfilter([1], [1, -2 * 0.97 * np.cos(angle), 0.97**2], random.normal(size=600))
        for angle in random.uniform(0.2, 2, 6)
    ]
    return _problem(np.transpose(columns), 10, panel=True)


@simulation
def rare_demand(random: Generator) -> Problem:
    chance = 0.15 * np.exp(0.7 * _wandering(random, 900, 0.99))
    return _problem((random.random(900) < chance) * random.poisson(5.0, 900) * 1.0, 14)
