"""The `rollout` step: all the files that one row's model gives."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from kernel_ngrc.analysis.members import best_smoother
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.data.timeline import Timeline
from kernel_ngrc.errors import FitError, InputError
from kernel_ngrc.steps.future import forecast_future
from kernel_ngrc.steps.hindcasts import (
    hindcast_tests,
    scored_part,
    skill_of,
    write_hindcast_maps,
    write_hindcasts,
    write_maps,
)
from kernel_ngrc.steps.law import describe_law
from kernel_ngrc.steps.outcomes import Trained, fit_of
from kernel_ngrc.steps.rollout import roll_out
from kernel_ngrc.steps.run_files import Rollouts, write_forecast
from kernel_ngrc.storage.archive import save_record
from kernel_ngrc.storage.csv_files import write_csv
from kernel_ngrc.storage.files import write_text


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
        paths = [model.answer_smoothly(split.trajectory).values for split in data.splits]
        return timelines, np.concatenate(paths)
    return {}, np.empty(0)
