"""The array types of the library."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]


def join(pieces: list[Array]) -> Array:
    """Lay the pieces end to end. A single piece is not copied."""
    return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)


def part(joined: NDArray[Any], lengths: ArrayLike) -> list[NDArray[Any]]:
    """Split an array back into the pieces of these lengths that were laid end to end."""
    return np.split(joined, np.cumsum(lengths)[:-1])
