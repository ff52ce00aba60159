"""Makes an ensemble of estimators, and fits the same ones again."""

from collections.abc import Sequence
from dataclasses import replace

from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.errors import FitError
from kernel_ngrc.estimators import Estimator
from kernel_ngrc.metrics.signs import KEPT_ROWS
from kernel_ngrc.models.climate import Climate
from kernel_ngrc.models.ensemble import Ensemble, Weights
from kernel_ngrc.models.fitted import SingleFit


def ensemble_of(
    estimators: Sequence[Estimator],
    size: int,
    data: TrainingSet,
    weights: Weights | None = None,
    spares: int = 0,
) -> Ensemble:
    """Combine estimators that have been fitted to these data. The first `size` are the members."""
    climate = None
    setting = data.trajectories[-1].setting
    if data.confined and data.roles.feedback:
        climate = Climate.of([run.series for run in data.trajectories if run.setting == setting])
    fits = [fit for estimator in estimators if isinstance(fit := estimator.fitted_, SingleFit)]
    names = [estimator.name for estimator in estimators]
    bounds = data.envelope, data.confined
    kept = data.last_rows(KEPT_ROWS)
    return Ensemble(
        fits, names, size, *bounds, climate=climate, weights=weights, spares=spares, last_rows=kept
    )


def refit_ensemble(
    old: Ensemble, estimators: Sequence[Estimator], data: TrainingSet
) -> tuple[Ensemble, list[Estimator]]:
    """Fit an ensemble's estimators to other data. One that fails is left out, with a `caution`."""
    kept: list[Estimator] = []
    members: list[int] = []
    caution = ""
    spares = 0
    for place, estimator in enumerate(estimators):
        try:
            again = replace(estimator)
            again.fitted_ = again.single_fit(data, updatable=False)
            kept.append(again)
        except FitError as error:
            if place < old.size:
                caution = f"A member, {estimator.name}, could not be fitted again: {error}"
            continue
        if place < old.size:
            members.append(place)
        spares += bool(members) and old.size <= place < old.size + old.spares
    if not kept:
        raise FitError(f"None of its models can be fitted to these rows. {caution}")
    weights = old.weights.of(members) if old.weights and members else None
    ensemble = ensemble_of(kept, len(members) or 1, data, weights, spares)
    ensemble = replace(ensemble, caution=caution, strays=old.strays)
    return ensemble, list(map(replace, kept))
