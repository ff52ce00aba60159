"""The files that a run's steps hand on: forecast.csv, future.csv and rollouts.npz."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import nan
from typing import Any, Self

import numpy as np

from kernel_ngrc.data.arrays import Array, part
from kernel_ngrc.data.clock import Clock
from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.metrics.evaluation import Evaluation, Pair, Timescale, Trials
from kernel_ngrc.metrics.intervals import Spread
from kernel_ngrc.storage.archive import load_record, save_record
from kernel_ngrc.storage.csv_files import write_csv
from kernel_ngrc.storage.files import PathLike, read_json
from kernel_ngrc.storage.versions import rollouts_tree


@dataclass
class Rollouts:
    failure: str = ""  # why there is no model
    method: str = ""
    caution: str = ""
    repairs: str = ""  # a line for each note on what was put right in the data
    pulled_back: int = 0  # true inputs that lay outside the kernel's domain
    exponent: float = nan  # the model's largest Lyapunov exponent
    trials: Trials | None = None
    spread: Spread | None = None  # of `auto`
    member: str = ""  # of a blend, whose own main forecasts are the `long_run`
    long_run: Array | None = None
    sampled: Array | None = None  # a sample path through the tests, if the long run dies away

    def save(self, path: PathLike) -> None:
        save_record(path, self)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        return load_record(path, cls, rollouts_tree)


def test_clocks(data: Dataset, steps: int | None) -> dict[str, Clock]:
    """Return the times of each trajectory's main forecast."""
    return {t.trajectory.name: t.clock.cut(t.start).cut(0, t.cut(steps).steps) for t in data.tests}


def future_clocks(data: Dataset, steps: int) -> dict[str, Clock]:
    return {record.trajectory.name: record.future(steps)[0] for record in data.splits}


def write_forecast(
    path: PathLike,
    data: Dataset,
    clocks: dict[str, Clock],
    forecasts: list[Array],
    names: Sequence[str] = (),
) -> None:
    """Write each row's time and values, after its trajectory if there are several."""
    several, names = len(data.splits) > 1, names or data.names
    keys = ["trajectory", data.clock.name] if several else [data.clock.name]
    keys = [f"{key}_" if key in names else key for key in keys]  # a variable keeps its own name
    rows = (
        [name, time, *values] if several else [time, *values]
        for (name, clock), forecast in zip(clocks.items(), forecasts, strict=True)
        for time, values in zip(clock.labels(), forecast.tolist(), strict=True)
    )
    write_csv(path, [*keys, *names], rows)


def read_forecast(path: PathLike, variables: int) -> Array:
    """Read the values that `write_forecast` wrote, one trajectory after the other."""
    layout: dict[str, Any] = {"delimiter": ",", "quotechar": '"', "comments": None, "skiprows": 1}
    return np.loadtxt(path, usecols=range(-variables, 0), ndmin=2, encoding="utf-8", **layout)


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

    def paired(paths: Array) -> list[Pair]:
        each = zip(tests, part(paths, [test.steps for test in tests]), strict=True)
        return [Pair(t.rest.series, path, t.rest.measured, t.gaps.cumsum()) for t, path in each]

    pairs = paired(forecast)
    member_pairs = None if rollouts.long_run is None else paired(rollouts.long_run)
    masks, (trials, spread) = (data.measured, data.predictable), (rollouts.trials, rollouts.spread)
    run = Evaluation(data.truth, *masks, pairs, trials, timescale, settings, data.training, spread)
    return replace(run, tests=data.tests, member_pairs=member_pairs)
