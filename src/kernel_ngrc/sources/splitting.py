"""Cuts a task's recordings into training and test rows, with gaps filled and any noise added."""

from dataclasses import replace

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.dataset import Dataset, TimedSplit
from kernel_ngrc.data.labels import Labels
from kernel_ngrc.data.spacing import as_uneven
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.readers.recording import Recording
from kernel_ngrc.sources.shape import Rows, Shape


def split(recordings: list[Recording], shape: Shape, lead: int, noise: float, seed: int) -> Dataset:
    """Take `lead`, `noise` and `seed` as the keys of those names in a config."""
    recordings = _with_training_step(recordings, shape)
    measured = _with_noise(recordings, shape, noise, seed) if noise else recordings
    each = zip(recordings, measured, shape.trajectories, strict=True)
    records = [_record(clean, noisy, rows, shape, lead) for clean, noisy, rows in each]
    labels = Labels(shape.series).scoring(shape.targets, len(shape.series))
    grid = recordings[0].grid_of(shape.series)
    return Dataset(records, shape.series, shape.drivers, grid, labels.weights)


def _record(clean: Recording, noisy: Recording, rows: Rows, shape: Shape, lead: int) -> TimedSplit:
    # With a lead, each target is paired with the inputs of an earlier row.
    taken = slice(rows.first + lead, rows.first + lead + rows.known)
    roles = shape.roles
    series = noisy.filled(shape.series, taken, rows.start)
    drivers = noisy.filled(shape.drivers, slice(rows.first, rows.stop - lead), rows.start)
    gaps = clean.take(shape.series)[taken], clean.take(shape.drivers)[rows.first :][: rows.known]
    timeline = clean.timeline[taken.start : rows.stop]
    trajectory = Trajectory(
        series,
        drivers[: rows.known],
        roles.feedback,
        rows.name,
        np.isnan(np.hstack(gaps)),
        roles.lattice,
        timeline[: rows.known].clock(None if rows.held_out else rows.start),
        roles.parameters,
    )
    truth = None if noisy is clean else clean.filled(shape.series, taken, rows.start)
    return TimedSplit(trajectory, rows.start, rows.held_out, timeline, truth, drivers[rows.known :])


def _with_noise(
    recordings: list[Recording], shape: Shape, noise: float, seed: int
) -> list[Recording]:
    """Add observation noise.

    Its level follows from the training rows, and is the same for all trajectories.
    """
    names = shape.series if shape.roles.feedback else shape.drivers + shape.series
    training: list[Array] = [
        recording.take(names)[rows.first :][: rows.start]
        for recording, rows in zip(recordings, shape.trajectories, strict=True)
        if not rows.held_out
    ]
    level = noise * np.nanstd(np.concatenate(training), axis=0)
    random = np.random.default_rng(seed)
    noisy = []
    for recording in recordings:
        values = recording.values.copy()
        used = list(map(recording.names.index, names))
        values[:, used] += level * random.standard_normal(values.shape)[:, used]
        noisy.append(replace(recording, values=values))
    return noisy


def _with_training_step(recordings: list[Recording], shape: Shape) -> list[Recording]:
    """Give uneven times the median step of the training rows."""
    if not shape.roles.uneven:
        return recordings
    each = zip(recordings, shape.trajectories, strict=True)
    trained = [r.timeline[rows.first :][: rows.start] for r, rows in each if not rows.held_out]
    timelines = as_uneven([r.timeline for r in recordings], trained)
    return [replace(r, timeline=own) for r, own in zip(recordings, timelines, strict=True)]
