"""The files that a run's steps hand on: forecast.csv, future.csv and rollouts.npz."""

from dataclasses import dataclass
from math import nan
from typing import Any, Self

import numpy as np

from kernel_ngrc.data.arrays import Array, nest, part, unnest
from kernel_ngrc.data.clock import Clock
from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.metrics.evaluation import Evaluation, Pair, Timescale, Trials
from kernel_ngrc.storage.csv_files import write_csv
from kernel_ngrc.storage.files import PathLike, read_arrays, read_json, write_arrays


@dataclass
class Rollouts:
    failure: str = ""  # why there is no model
    method: str = ""
    pulled_back: int = 0  # true inputs that lay outside the kernel's domain
    exponent: float = nan  # the model's largest Lyapunov exponent
    trials: Trials | None = None

    def save(self, path: PathLike) -> None:
        trials = nest("trials", self.trials) if self.trials else {}
        write_arrays(path, vars(self) | trials | {"trials": None})

    @classmethod
    def load(cls, path: PathLike) -> Self:
        arrays = read_arrays(path)
        trials = unnest("trials", arrays)
        plain = {key: value for key, value in arrays.items() if "." not in key}
        return cls(**plain, trials=Trials(**trials) if trials else None)


def write_forecast(path: PathLike, clock: Clock, names: list[str], values: Array) -> None:
    """The time, then each variable under the user's name for it."""
    time = clock.name + "_" * (clock.name in names)
    rows = zip(clock.cut(0, len(values)).labels(), *values.T.tolist(), strict=True)
    write_csv(path, [time, *names], rows)


def read_forecast(path: PathLike, variables: int) -> Array:
    columns = range(1, variables + 1)
    return np.loadtxt(path, delimiter=",", skiprows=1, usecols=columns, ndmin=2, encoding="utf-8")


def read_timescale(path: PathLike) -> Timescale:
    return Timescale(**read_json(path))


def evaluation(
    data: Dataset,
    forecast: Array,
    rollouts: Rollouts,
    timescale: Timescale,
    settings: dict[str, Any],
) -> Evaluation:
    tests = [test.cut(settings["steps"]) for test in data.tests]
    forecasts = part(forecast, [test.steps for test in tests])
    pairs = [Pair(test.rest.series, path) for test, path in zip(tests, forecasts, strict=True)]
    # A filled-in value is made from the next measured one, which it would give away.
    filled = [test.filled[test.start :] | test.filled[test.start - 1 : -1] for test in data.tests]
    measured = ~np.concatenate(filled)
    return Evaluation(data.truth, measured, pairs, rollouts.trials, timescale, settings)
