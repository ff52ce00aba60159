"""Which rows of a file will train. The reader judges a column's values by those alone.

Otherwise the test rows could change what is fitted.
"""

from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernel_ngrc.data.arrays import Array, Mask
from kernel_ngrc.data.spacing import SpacingError, regularize


def joined(*names: str) -> str:
    """Name a trajectory by its file, its table and its group."""
    return ": ".join(filter(None, names))


class TrainingRows(NamedTuple):
    train: float = 1.0  # the first rows of each trajectory: a count, or a fraction up to 1
    held_out: tuple[str, ...] = ()  # the trajectories that have none
    source: str = ""  # the start of the names of those that are being read

    def within(self, name: str) -> "TrainingRows":
        return self._replace(source=joined(self.source, name))

    def _first(self, places: NDArray[Any], complete: Mask) -> Mask:
        """A fraction is of the rows up to the last that has every value, as planned rows do not."""
        rows = 1 + max(places[complete].max(initial=0), places.max() // 2)
        return np.asarray(places < (self.train if self.train > 1 else int(self.train * rows)))

    def mark(self, rows: int, times: NDArray[Any] | None, columns: list[Array]) -> Mask:
        """Mark those of a trajectory's rows that train, whether or not its gaps are filled in."""
        if self.train == 1 or self.held_out:
            held = {name for given in self.held_out for name in (given, str(Path(given)))}
            return np.full(rows, self.source not in held)
        complete = np.asarray(np.isfinite([np.zeros(rows), *columns]).all(axis=0))
        marked = self._first(
            np.arange(rows) if times is None else times.argsort().argsort(), complete
        )
        if times is not None:
            with suppress(SpacingError):
                marked &= self._first(regularize("", times, True, [], holidays=False)[1], complete)
        return marked
