"""Forecasts from every start among the test rows, and their scores by lead."""

from dataclasses import replace
from math import ceil
from typing import Any

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.dataset import Dataset, TimedSplit
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators.hindcasting import Schedule, beside_the_truth, run_from_starts
from kernel_ngrc.metrics.hindcast import Hindcast
from kernel_ngrc.steps.job import log
from kernel_ngrc.steps.outcomes import Trained, fit_of
from kernel_ngrc.steps.run_files import Skill, write_lines
from kernel_ngrc.storage.files import PathLike, atomic

_USUAL_LEADS = 24  # at most, if the config has no horizon
_USUAL_STARTS = 1000
_USUAL_VALUES = 2_000_000  # at most, if it does not say `every`


def _of_test(trained: Trained, data: Dataset, test: TimedSplit, wanted: Schedule) -> Hindcast:
    rows = test.trajectory
    try:
        fit = fit_of(trained), getattr(trained, "spread", None)
        found = run_from_starts(lambda row: fit, rows, wanted, len(wanted.starts))
    except FitError as error:  # its row says why
        log.warning("%s", error)
        found = np.full((len(wanted.starts), wanted.steps, len(data.names)), np.nan), None
    return beside_the_truth(found, rows, wanted, data.labels, test.timeline[: len(rows)])


def hindcasts(
    trained: Trained, data: Dataset, settings: dict[str, Any]
) -> dict[TimedSplit, Hindcast]:
    """Hindcast each test that is long enough."""
    longest = max(data.lengths)
    steps = min(longest, settings["wanted_steps"] or max(1, min(_USUAL_LEADS, longest // 4)))
    count = sum(max(0, length - steps + 1) for length in data.lengths)
    many = max(count / _USUAL_STARTS, count * steps * len(data.names) / _USUAL_VALUES)
    every = settings["every"] or ceil(many)
    found = {}
    for test in (test for test in data.tests if test.steps >= steps):
        starts = np.arange(test.start, len(test.trajectory) - steps + 1, every)
        found[test] = _of_test(trained, data, test, Schedule(starts, steps, settings["level"]))
    return found


def _joined(parts: list[Hindcast], columns: list[int]) -> Hindcast:
    """Lay the starts of several trajectories end to end, and keep only those columns."""

    def joined(arrays: list[Array]) -> Array:
        return np.concatenate([values[..., columns] for values in arrays], axis=-3)

    first = parts[0]
    bounds = [part.bounds for part in parts if part.bounds is not None]
    return replace(
        first,
        starts=np.concatenate([part.starts for part in parts]),
        paths=joined([part.paths for part in parts]),
        measured=joined([part.measured for part in parts]),
        references={name: joined([p.references[name] for p in parts]) for name in first.references},
        bounds=joined(bounds) if len(bounds) == len(parts) else None,
    )


def skill_of(found: dict[TimedSplit, Hindcast], data: Dataset) -> Skill:
    columns = list(range(len(data.names))) if data.grid else data.targets
    whole = _joined(list(found.values()), columns)
    usual = whole.of_reference("climatology")
    return Skill(whole.measure(), whole.losses, usual.measure(), usual.losses)


def write_hindcasts(path: PathLike, found: dict[TimedSplit, Hindcast], data: Dataset) -> None:
    """Write a line for each start and lead. Each target has its forecast, bounds and truth."""
    ends = ["", "_lower", "_upper", "_truth"]
    names = [data.names[column] + end for column in data.targets for end in ends]
    lines = []
    for test, own in found.items():
        bounds = [np.nan * own.paths] * 2 if own.bounds is None else own.bounds
        values = np.stack([own.paths, *bounds, own.measured], axis=-1)[:, :, data.targets]
        cells = np.where(np.isnan(values), np.array(None), values).reshape(*values.shape[:2], -1)
        times = test.timeline.labels()
        for start, block in zip(own.starts.tolist(), cells.tolist(), strict=True):
            for lead, line in enumerate(block):
                keys = [test.trajectory.name, times[start], lead + 1, times[start + lead]]
                lines.append(keys + line)
    write_lines(path, data, ["start", "lead", data.timeline.name or "step"], names, lines)


def write_maps(path: PathLike, variables: list[dict[str, Any]], names: list[str]) -> None:
    """Write DataArrays as netCDF. Several trajectories lie along a dimension of their own."""
    import xarray as xr

    parts = [xr.Dataset(own).astype(np.float32) for own in variables]
    whole = parts[0]
    if len(parts) > 1:
        whole = xr.concat(parts, "trajectory", join="outer", coords="different", compat="equals")
        whole = whole.assign_coords(trajectory=names)
    with atomic(path) as stream:
        stream.write(whole.to_netcdf(engine="netcdf4"))


def write_hindcast_maps(path: PathLike, found: dict[TimedSplit, Hindcast]) -> None:
    variables = [
        {
            "forecast": own.forecasts,
            "truth": own.truth,
            "climatology": own.of_reference("climatology").forecasts,
        }
        | ({} if own.bounds is None else {"lower": own.lower, "upper": own.upper})
        for own in found.values()
    ]
    write_maps(path, variables, [test.trajectory.name for test in found])
