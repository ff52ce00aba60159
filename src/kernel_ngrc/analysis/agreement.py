"""A spectrum from several good models: how far they disagree, and what only their delays add."""

from typing import NamedTuple

import numpy as np

from kernel_ngrc.analysis.learned_exponents import learned_spectrum
from kernel_ngrc.analysis.spectrum import Spectrum
from kernel_ngrc.data.arrays import Array, Mask
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.models.fitted import Fitted

_ALIKE = 0.1  # of the largest exponent. Two models that differ by no more agree
_MEMORY = (
    "This model's state holds more than one row. Its delays or its memory add exponents that "
    "belong to no system, and those may lie among the true ones."
)


class Agreement(NamedTuple):
    spectrum: Spectrum
    rank: int  # of its model, among the fit's witnesses
    scatter: Array  # of the other witnesses' exponents around each, as an RMS
    added: Mask  # the exponents that may belong to the delays alone
    memory: bool
    dimension_scatter: float

    @property
    def errors(self) -> Array:
        return np.hypot(self.spectrum.errors, self.scatter)

    @property
    def note(self) -> str:
        if not self.memory:
            return ""
        if not self.added.any():
            return f"{_MEMORY} The leading ones are the surest."
        places = ", ".join(map(str, 1 + np.flatnonzero(self.added)))
        return f"{_MEMORY} Counted from 1, the data do not confirm these: {places}."


def _apart(ours: Spectrum, theirs: Spectrum) -> Array:
    """Subtract their exponents from ours. Those that only we have give NaN."""
    count = len(ours.exponents)
    return ours.exponents - np.r_[theirs.exponents, np.full(count, np.nan)][:count]


def _confirmed(ours: Spectrum, others: list[Spectrum]) -> Mask:
    allowed = 3 * ours.errors + _ALIKE * np.abs(ours.exponents[0])
    agree = [np.abs(_apart(ours, theirs)) <= allowed for theirs in others]
    return np.any(agree, axis=0)


def agreed_spectrum(
    fitted: Fitted, past: Trajectory | None, drivers: Array, count: int | None, whole: bool = False
) -> Agreement:
    """Find the exponents of a fit's best witness, beside those of the others.

    Each runs after `past`, or else after its training data. If the best blows up, or has delays
    and more unstable directions than all the others, the next takes its place.
    """
    found = {}
    witnesses = fitted.witnesses
    for rank, witness in enumerate(witnesses):
        if not rank or past is None or witness.span <= len(past):
            rows = witness.history if past is None else past
            found[rank] = learned_spectrum(witness, rows, drivers, count, whole)
    sound = {rank: own for rank, own in found.items() if np.isfinite(own.exponents).all()}
    rank, *rest = sound or [0]
    if rest and witnesses[rank].bare.context > 1:
        growing = {
            k: (own.exponents > _ALIKE * abs(own.exponents[0]) + 3 * own.errors).sum()
            for k, own in sound.items()
        }
        if growing[rank] > max(growing[k] for k in rest):
            rank = rest[0]
    ours = found[rank]
    others = [own for k, own in sound.items() if k != rank]
    apart = np.reshape([_apart(ours, theirs) for theirs in others], (-1, len(ours.exponents)))
    scatter = np.sqrt(np.nansum(apart**2, axis=0) / np.maximum(1, np.isfinite(apart).sum(axis=0)))
    # Data on an attractor do not show how quickly other rows would be drawn back to it.
    memory = witnesses[rank].bare.context > 1
    beyond = memory & (np.arange(len(ours.exponents)) >= fitted.roles.series)
    shrinking = ours.exponents < -3 * ours.errors - _ALIKE * np.abs(ours.exponents[0])
    added = beyond & (shrinking | ~_confirmed(ours, others))
    dimensions = [abs(ours.dimension()[0] - theirs.dimension()[0]) for theirs in others]
    return Agreement(ours, rank, scatter, added, memory, np.fmax.reduce(dimensions, initial=0.0))
