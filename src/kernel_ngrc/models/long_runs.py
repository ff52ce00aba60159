"""Which member of an ensemble runs most like the training data in the long run."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.models.climate import Climate
from kernel_ngrc.models.fitted import Fitted, SingleFit
from kernel_ngrc.models.readout import LinearReadout
from kernel_ngrc.recurrences.nearest import Replay

_STEPS = 3000  # of a free run
_SAMPLED_STEPS = 30_000  # of a sample path, whose statistics settle more slowly
_WORK = 2e9  # flops, which may shorten either for a large model
_FEWEST_STEPS = 500
_EXACT = 1e-6  # of each variable's range, is the largest one-step error of an exact model
_CHANCE = 0.1  # by which two runs of one system may differ in their distance
_UNLIKE = 0.5  # is the distance of a run that has come to rest, at least
_STRAYING = 2.0  # of the data's own gaps. A run that lies further off has left their attractor
_KICK = 1e-3  # of each variable's spread


def _steps(members: Sequence[Fitted], usual: int) -> int:
    dearest = max(member.core.step_flops for member in members)
    return int(np.clip(_WORK / (1 + dearest), _FEWEST_STEPS, usual))


def _late_run(member: Fitted, climate: Climate, steps: int) -> Array:
    """Run free after a small kick, and keep the second half. An attractor draws the run back."""
    past = member.history
    kicks = np.zeros((steps, past.roles.series))
    kicks[0, climate.columns] = _KICK * climate.spread
    return member.model.kicked(past, past.held_drivers(steps), kicks)[steps // 2 :]


def stays(member: Fitted, climate: Climate) -> bool:
    """Tell whether its free run keeps to the data's attractor, and goes on moving as they do."""
    run = _late_run(member, climate, _steps([member], _STEPS))
    return climate.straying(run) < _STRAYING and climate.distance(run) < _UNLIKE


def truest_runs(members: Sequence[SingleFit], climate: Climate) -> list[SingleFit]:
    """List the members whose free runs are about as true to the data as any, the plainest first.

    The less memory a model has, the fewer exponents it has of its own.
    """
    members = sorted(members, key=lambda fit: (fit.bare.context, fit.core.step_flops))
    runs = [_late_run(member, climate, _steps(members, _STEPS)) for member in members]
    straying = np.array(list(map(climate.straying, runs)))
    near = straying <= max(_STRAYING, straying.min())
    distances = np.where(near, list(map(climate.distance, runs)), np.inf)
    return list(compress(members, distances <= distances.min() + _CHANCE))


def is_exact_without_memory(model: SingleFit) -> bool:
    if model.context > 1 or model.envelope is None or model.residuals is None:
        return False
    if isinstance(model.core, LinearReadout) and isinstance(model.core.basis, Replay):
        return False  # it finds each training row itself, and so never errs there
    errors = np.abs(model.residuals).max(axis=0, initial=0.0)
    return bool(len(model.residuals) and (errors < _EXACT * model.envelope.widths).all())


def by_truest_samples(members: Sequence[SingleFit], climate: Climate) -> list[SingleFit]:
    """Sort the members by how true a long sample path of each is to the climate."""
    steps = _steps(members, _SAMPLED_STEPS)

    def distance(member: SingleFit) -> float:
        past = member.history
        random = np.random.default_rng(0)
        return climate.distance(member.sample(past, past.held_drivers(steps), random))

    return sorted(members, key=distance)
