"""Training data that are repaired or reduced first, and the fit that takes rows as they were."""

from dataclasses import replace

import numpy as np

from kernel_ngrc.data.labels import Labels
from kernel_ngrc.data.repair import Repair
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.models.fit import Fit
from kernel_ngrc.models.reduced import Reduced, Reduction


def repaired(data: TrainingSet, repair: Repair | None) -> TrainingSet:
    if not (repair and repair.acts):
        return data
    return data.with_rows(repair.mend(run, repair.units(run.series)) for run in data.trajectories)


def with_repair(fit: Fit, repair: Repair | None, data: TrainingSet) -> Fit:
    """Make a fit to the `repaired` data take rows like those of the `data`."""
    if not (repair and repair.acts):
        return fit
    size = repair.units(data.paths[-1]).size
    return replace(fit, repair=repair, last_size=size, repairs=_masked(data, repair))


def _masked(data: TrainingSet, repair: Repair) -> str:
    """Say which values are masked."""
    kept = repaired(data, repair._replace(heights=repair.heights + np.inf))
    places = []
    for run, before, after in zip(
        data.trajectories, kept.paths, repaired(data, repair).paths, strict=True
    ):
        of_run = f" of trajectory {run.name}" if len(data.trajectories) > 1 else ""
        places += [f"row {row}{of_run}" for row in np.flatnonzero((before != after).any(axis=1))]
    if not places:
        return ""
    more = f" and {len(places) - 5:,} more" if len(places) > 5 else ""
    return (
        f"There are spikes at {', '.join(places[:5])}{more}. The models validated better with "
        "those masked, so any history's are masked too. To keep them, turn `repair` off."
    )


def reduced(data: TrainingSet, reduction: Reduction) -> TrainingSet:
    """Give the components in place of the series. Each counts by what it adds to the targets."""
    narrow = TrainingSet.of(list(map(reduction.reduce, data.trajectories)), data.warmup)
    shares = reduction.axes * (1 if data.labels.weights is None else data.labels.weights)
    weights = narrow.series.std * np.linalg.norm(shares, axis=1) + 1e-300
    weights = weights / weights.max()
    labels = Labels(
        None,
        data.labels.drivers,
        data.labels.ending,
        weights=weights / np.sqrt(np.mean(weights**2)),
    )
    return replace(narrow, labels=labels)


def with_reduction(fit: Fit, reduction: Reduction, data: TrainingSet) -> Fit:
    """Make a fit to the `reduced` data take rows like those of the `data`."""
    model = Reduced(fit.model, reduction)
    whole = Fit.of(model, data, fit.method + model.remark)
    return replace(whole, caution=fit.caution, centre=None, residuals=fit.residuals)
