"""What a quantity cannot do: an amount is never negative, and a running total never falls."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple, Self, get_args

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices, Mask
from kernel_ngrc.data.gaps import wraps
from kernel_ngrc.data.labels import Label
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.errors import require_among

Quantity = Literal["amount", "total", "signed", "angle"]
Declared = Quantity | Mapping[Any, Quantity] | None  # for every column, or for some by name


def declared_kinds(declared: Declared, names: Sequence[Label]) -> Any:
    """List what each of those columns is said to be."""
    given = dict(declared) if isinstance(declared, Mapping) else dict.fromkeys(names, declared)
    kinds = {str(name): kind for name, kind in given.items()}
    known = list(map(str, names))
    require_among(kinds, known, "`quantity` names '{}', which is no column.")
    said = [kind for kind in kinds.values() if kind is not None]
    require_among(said, get_args(Quantity), "There is no `quantity` '{}'.")
    return np.array([kinds.get(name) for name in known], object)


class Quantities(NamedTuple):
    """The columns of each kind. A total is an amount too."""

    amounts: Mask
    totals: Mask
    declared: Mask  # by the user. Any other amount is a count, which a history may refute

    @classmethod
    def of(cls, data: TrainingSet, declared: Declared, assume: bool = True) -> Self:
        """Take what is declared. Any other column of whole numbers from 0 up is a count."""
        kinds = declared_kinds(declared, data.labels.columns(data.roles.series))
        said = kinds.astype(bool)
        whole = np.all([(path % 1 == 0).all(axis=0) for path in data.paths], axis=0)
        counts = assume & ~said & whole & (data.series.low >= 0) & ~wraps(data.paths)
        totals = kinds == "total"
        return cls(counts | totals | (kinds == "amount"), totals & data.roles.feedback, said)

    def unless_refuted(self, data: TrainingSet) -> Self:
        amounts = self.amounts & (self.declared | (data.series.low >= 0))
        return self._replace(amounts=amounts, totals=self.totals & self.declared)

    def held(self, paths: Array, rows: Trajectory, starts: Indices) -> Array:
        """Keep paths of shape (..., steps, d) to what can follow the rows before their starts.

        `starts` broadcasts to (..., steps): a forecast has one, and one-step predictions one each.
        """
        if not (self.amounts.any() and paths.size):
            return paths
        known = np.r_[np.full((1, paths.shape[-1]), np.nan), rows.as_known]  # as a start may be 0
        if not rows.feedback:
            starts = 0 * starts

        def unrefuted(kind: Mask, against: Mask) -> Mask:
            return kind & (self.declared | ~np.logical_or.accumulate(against)[starts])

        totals = unrefuted(self.totals, np.diff(known, axis=0, prepend=np.nan) < 0)
        floor = np.where(unrefuted(self.amounts, known < 0), 0.0, -np.inf)
        paths = np.maximum(paths, np.where(totals, np.fmax(known[starts], floor), floor))
        if starts.shape[-1] > 1 or not totals.any():
            return paths
        return np.where(totals, np.maximum.accumulate(paths, axis=-2), paths)


def angles_of(data: TrainingSet, declared: Declared) -> Mask:
    """Mark the columns that are said to be angles, and any others that clearly wrap at 360."""
    kinds = declared_kinds(declared, data.labels.columns(data.roles.series))
    return (kinds == "angle") | (~kinds.astype(bool) & wraps(data.paths))
