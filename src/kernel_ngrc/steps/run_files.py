"""The files that a run's steps hand on: forecast.csv, future.csv and rollouts.npz."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import nan
from typing import Any, Self

import numpy as np

from kernel_ngrc.data.arrays import Array, nest, part, unnest
from kernel_ngrc.data.clock import Clock
from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.data.splits import Split
from kernel_ngrc.metrics.evaluation import Evaluation, Pair, Timescale, Trials
from kernel_ngrc.storage.csv_files import write_csv
from kernel_ngrc.storage.files import PathLike, read_arrays, read_json, write_arrays


@dataclass
class Rollouts:
    failure: str = ""  # why there is no model
    method: str = ""
    caution: str = ""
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


def write_forecast(
    path: PathLike, data: Dataset, clocks: dict[str, Clock], forecasts: list[Array]
) -> None:
    """The trajectory if there are several, the time, and each variable under the user's name."""
    several = len(data.splits) > 1
    keys = [key + "_" * (key in data.names) for key in ["trajectory"] * several + [data.clock.name]]
    rows = (
        [name] * several + [time, *values]
        for (name, clock), forecast in zip(clocks.items(), forecasts, strict=True)
        for time, values in zip(
            clock.cut(0, len(forecast)).labels(), forecast.tolist(), strict=True
        )
    )
    write_csv(path, keys + data.names, rows)


def read_forecast(path: PathLike, variables: int) -> Array:
    """The values, of one trajectory after the other."""
    layout: dict[str, Any] = {"delimiter": ",", "quotechar": '"', "comments": None, "skiprows": 1}
    return np.loadtxt(path, usecols=range(-variables, 0), ndmin=2, encoding="utf-8", **layout)


def find_divergence(splits: Sequence[Split], paths: Sequence[Array]) -> str:
    """Where the paths are first lost, as the end of a sentence. It is empty if none is."""
    masks = (~np.isfinite(path).all(axis=1) for path in paths)
    lost = [(s.trajectory.name, m.argmax()) for s, m in zip(splits, masks, strict=True) if m.any()]
    if not lost:
        return ""
    (name, step), others = lost[0], f", and in {len(lost) - 1} more" * (len(lost) > 1)
    return f"at step {step}" + f" of trajectory {name}{others}" * (len(splits) > 1)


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
    pairs = [
        Pair(test.rest.series, path, test.rest.measured)
        for test, path in zip(tests, forecasts, strict=True)
    ]
    masks = data.measured, data.predictable
    return Evaluation(data.truth, *masks, pairs, rollouts.trials, timescale, settings)
