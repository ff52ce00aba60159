"""What the benchmarks share: data, the protocols of a forecast, a timer and one thread."""

import platform
from collections.abc import Callable
from math import ceil
from pathlib import Path
from timeit import repeat

import numpy as np
from threadpoolctl import threadpool_info, threadpool_limits

from kernel_ngrc.config.root import load_config
from kernel_ngrc.config.system import System
from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.estimators.forecaster import Forecaster
from kernel_ngrc.metrics.errors import Norm, relative_errors, spread_starts, valid_steps
from kernel_ngrc.models.fit import Fit, answers

CONFIG = Path(__file__).parents[1] / "config/config.yaml"


def paper_system(name: str) -> System:
    return load_config([], {}, CONFIG).systems[name]


def paper_series(name: str, samples: int | None = None) -> Array:
    source = paper_system(name).source
    return source.model_copy(update={"samples": samples} if samples else {}).record()[0].values


def steps_valid(
    model: Forecaster,
    series: Array,
    given: int,
    steps: int,
    norm: Norm = "spread",
    threshold: float = 0.2,
) -> Indices:
    """Count the valid steps of twenty forecasts, which start among the rows after those `given`."""
    starts = given + spread_starts([len(series) - given], 20, steps)[0]
    truth = series[starts[:, None] + np.arange(steps)]
    paths = np.array([model.forecast(steps, series[:start]) for start in starts])
    return valid_steps(relative_errors(truth, paths, norm, series.std(axis=0)), threshold)


class Starts:
    """Twenty forecasts of a chaotic test series, scored against its values without noise."""

    def __init__(self, data: Dataset, exponent: float) -> None:
        (test,), self.data, self.per_step = data.tests, data, exponent * data.timeline.step
        longest = min(ceil(50 / self.per_step), test.steps // 2)
        self.rows, self.horizon = spread_starts(data.lengths, 20, longest)
        self.clean = data.truth if test.clean is None else test.clean[test.start :]

    def median(self, paths: Array) -> float:
        """Return the median valid time of these paths, in Lyapunov times."""
        truth = self.clean[self.rows[:, None] + np.arange(self.horizon)]
        errors = relative_errors(truth, paths, "spread", self.clean.std(axis=0))
        return float(np.median(valid_steps(errors, 0.2)) * self.per_step)

    def valid_time(self, model: Fit) -> float:
        return self.median(answers(model, self.data.tests[0], self.rows, self.horizon))


def best_time(work: Callable[[], object], repeats: int = 5) -> float:
    return min(repeat(work, number=1, repeat=repeats))


def use_one_thread() -> None:
    """Call after the imports, which load the libraries that it limits."""
    threadpool_limits(1)
    blas = {f"{pool['internal_api']} {pool['version']}" for pool in threadpool_info()}
    print(f"One thread, {platform.machine()}, {', '.join(sorted(blas))}")
