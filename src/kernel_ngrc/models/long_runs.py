"""Which member of an ensemble runs most like the training data in the long run."""

from collections.abc import Sequence

import numpy as np

from kernel_ngrc.models.climate import Climate
from kernel_ngrc.models.fitted import SingleFit

_STEPS = 3000  # of a free run
_SAMPLED_STEPS = 30_000  # of a sample path, whose statistics settle more slowly
_WORK = 2e9  # flops, which may shorten either for a large model
_FEWEST_STEPS = 500
_EXACT = 1e-6  # of each variable's range, is the largest one-step error of an exact model
_CHANCE = 0.1  # by which two runs of one system may differ in their distance


def _steps(members: Sequence[SingleFit], usual: int) -> int:
    dearest = max(member.core.step_flops for member in members)
    return int(np.clip(_WORK / dearest, _FEWEST_STEPS, usual))


def truest_run(members: Sequence[SingleFit], climate: Climate) -> SingleFit:
    """Take the plainest member whose free run is about as true to the climate as any.

    The less memory a model has, the fewer exponents it has of its own.
    """
    members = sorted(members, key=lambda fit: (fit.bare.context, fit.core.step_flops))
    steps = _steps(members, _STEPS)
    runs = (
        member.forecast(member.history, member.history.held_drivers(steps)) for member in members
    )
    distances = np.array(list(map(climate.distance, runs)))
    return members[int((distances <= distances.min() + _CHANCE).argmax())]


def is_exact_without_memory(model: SingleFit) -> bool:
    if model.context > 1 or model.envelope is None or model.residuals is None:
        return False
    errors = np.abs(model.residuals).max(axis=0, initial=0.0)
    return bool(len(model.residuals) and (errors < _EXACT * model.envelope.widths).all())


def by_truest_samples(members: Sequence[SingleFit], climate: Climate) -> list[SingleFit]:
    """Sort the members by how true a long sample path of each is to the climate."""
    steps = _steps(members, _SAMPLED_STEPS)

    def distance(member: SingleFit) -> float:
        past, random = member.history, np.random.default_rng(0)
        return climate.distance(member.sample(past, past.held_drivers(steps), random))

    return sorted(members, key=distance)
