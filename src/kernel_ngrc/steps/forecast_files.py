"""The `rollout` step: all the files that one row's model gives."""

from contextlib import suppress
from dataclasses import replace
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.dataset import Dataset, TimedSplit
from kernel_ngrc.data.labels import Labels
from kernel_ngrc.data.timeline import Timeline
from kernel_ngrc.errors import FitError, InputError
from kernel_ngrc.estimators.hindcasting import (
    Track,
    beside_the_truth,
    hindcasts,
)
from kernel_ngrc.metrics.evaluation import Rollouts, Skill
from kernel_ngrc.metrics.hindcast import Hindcast
from kernel_ngrc.models.members import best_smoother, smoothed
from kernel_ngrc.steps.job import log
from kernel_ngrc.steps.law import describe_law
from kernel_ngrc.steps.outcomes import Trained, fit_of
from kernel_ngrc.steps.rollout import forecast_future, roll_out
from kernel_ngrc.steps.run_files import write_forecast, write_lines
from kernel_ngrc.storage.archive import save_record
from kernel_ngrc.storage.files import PathLike, atomic, write_csv, write_text

# Forecasts from every start among the test rows, and their scores by lead.


def hindcast_tests(
    trained: Trained, data: Dataset, settings: dict[str, Any]
) -> dict[TimedSplit, Hindcast]:
    """Hindcast each test that is long enough."""
    longest = max(data.lengths)
    steps = min(longest, settings["wanted_steps"] or max(1, min(24, longest // 4)))
    count = sum(max(0, length - steps + 1) for length in data.lengths)
    # Unless `every` is set, there are at most 1,000 starts and two million values.
    many = max(count / 1000, count * steps * len(data.names) / 2_000_000)
    every = settings["every"] or ceil(many)
    tests = [test for test in data.tests if test.steps >= steps]
    tracks = []
    for test in tests:
        rows = test.trajectory
        starts = np.arange(test.start, len(rows) - steps + 1, every)
        tracks.append(Track(rows, test.timeline[: len(rows)], starts, {"series": rows.name}))
    try:
        fit = fit_of(trained), getattr(trained, "spread", None)
        found = hindcasts(lambda time: fit, tracks, steps, settings["level"], data.labels)
    except FitError as error:  # its row says why
        log.warning("%s", error)
        found = []
        for track in tracks:
            lost = {"forecast": np.full((len(track.starts), steps, len(data.names)), np.nan)}
            found.append(beside_the_truth(lost, track, settings["level"], data.labels))
    return dict(zip(tests, found, strict=True))


def scored_part(parts: list[Hindcast], data: Dataset) -> Hindcast:
    """Join the hindcasts of all the tests, and keep only the columns that are scored."""
    whole = Hindcast.joined(parts)
    if data.grid:
        return whole
    arrays = {name: values[..., data.targets] for name, values in whole.arrays.items()}
    return replace(whole, arrays=arrays, labels=Labels([data.names[k] for k in data.targets]))


def skill_of(whole: Hindcast) -> Skill:
    usual = whole.of_reference("climatology")
    return Skill(whole.measure(), whole.losses, usual.measure(), usual.losses)


def write_hindcasts(path: PathLike, found: dict[TimedSplit, Hindcast], data: Dataset) -> None:
    """Write a line for each start and lead. Each target has its forecast, bounds and truth."""
    ends = ["", "_lower", "_upper", "_truth"]
    names = [data.names[column] + end for column in data.targets for end in ends]
    lines = []
    for test, own in found.items():
        arrays = [own.arrays.get(end[1:] or "forecast", np.nan * own.paths) for end in ends]
        values = np.stack(arrays, axis=-1)[:, :, data.targets]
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
    names = ["forecast", "truth", "climatology", "lower", "upper"]
    variables = [
        {name: own.labelled(name) for name in names if name in own.arrays} for own in found.values()
    ]
    write_maps(path, variables, [test.trajectory.name for test in found])


def write_row(
    trained: Trained, data: Dataset, settings: dict[str, Any], files: dict[str, Path]
) -> None:
    """Write those of a row's documented `files` that are asked for, by their names."""
    rollouts = roll_out(trained, data, settings)
    timelines = {
        test.trajectory.name: test.timeline[test.start :][: test.cut(settings["steps"]).steps]
        for test in data.tests
    }
    write_forecast(files["forecast.csv"], data, timelines, rollouts.forecast)
    if "interval.csv" in files:
        bounds = _or_nothing(rollouts.interval, rollouts.forecast)
        write_forecast(files["interval.csv"], data, timelines, bounds)
    if "future.csv" in files:
        _write_future(trained, data, settings, files, rollouts)
    if settings["verified"]:
        found = hindcast_tests(trained, data, settings)
        whole = scored_part(list(found.values()), data)
        rollouts.skill = skill_of(whole)
        if "scores_by_series.csv" in files:
            scores = whole.scores(by="series").reset_index()
            write_csv(files["scores_by_series.csv"], scores, scores.astype(object).to_numpy())
        if "hindcasts.nc" in files:
            write_hindcast_maps(files["hindcasts.nc"], found)
        else:
            write_hindcasts(files["hindcasts.csv"], found, data)
    if "equations.yaml" in files:
        rollouts.facts["law"], source = describe_law(trained, data)
        write_text(files["equations.yaml"], source)
    if "smoothed.csv" in files:
        write_forecast(files["smoothed.csv"], data, *_smoothed(trained, data))
    save_record(files["rollouts.npz"], rollouts)


def _or_nothing(bounds: Array | None, forecast: Array) -> Array:
    """A search that has failed has no bounds, and its file gets NaN."""
    return np.full((2, *forecast.shape), np.nan) if bounds is None else bounds


def _write_future(
    trained: Trained,
    data: Dataset,
    settings: dict[str, Any],
    files: dict[str, Path],
    rollouts: Rollouts,
) -> None:
    steps = settings["future"]
    timelines = {record.trajectory.name: record.future(steps)[0] for record in data.splits}
    rollouts.future, rollouts.future_interval, rollouts.facts["future_problem"] = forecast_future(
        data, trained, steps, settings["level"]
    )
    write_forecast(files["future.csv"], data, timelines, rollouts.future)
    maps = {"": rollouts.future}
    if "future_interval.csv" in files:
        bounds = _or_nothing(rollouts.future_interval, rollouts.future)
        write_forecast(files["future_interval.csv"], data, timelines, bounds)
        maps["_lower"], maps["_upper"] = bounds
    if "future.nc" in files and (grid := data.grid):
        variables = [
            {
                grid.name + end: grid.labelled(
                    own[place * steps :][:steps],
                    {
                        timeline.name or "step": timeline.index.tz_convert(None)
                        if timeline.zone
                        else timeline.index
                    },
                )
                for end, own in maps.items()
            }
            for place, timeline in enumerate(timelines.values())
        ]
        write_maps(files["future.nc"], variables, list(timelines))


def _smoothed(trained: Trained, data: Dataset) -> tuple[dict[str, Timeline], Array]:
    """Give every row of the data without its noise. A model that cannot smooth gives no rows."""
    with suppress(FitError, InputError):
        model = best_smoother(fit_of(trained))
        timelines = {s.trajectory.name: s.timeline[: len(s.trajectory)] for s in data.splits}
        paths = [smoothed(model, split.trajectory).values for split in data.splits]
        return timelines, np.concatenate(paths)
    return {}, np.empty(0)
