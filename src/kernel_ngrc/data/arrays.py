"""The array types of the library, and how arrays are checked and stored."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kernel_ngrc.errors import InputError

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]


def as_matrix(values: ArrayLike, name: str, columns: int | None = None) -> Array:
    """A finite, C-ordered float64 copy of shape (n, d), from shape (n,) or (n, d)."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("it is complex; use two columns for the two parts")
        matrix = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        for label, column in values.items() if hasattr(values, "columns") else ():  # type: ignore[union-attr]
            if column.dtype.kind not in "biufc":
                raise InputError(
                    f"{name} has the column '{label}', which is not of numbers. Drop it or, if it "
                    "is the time, make it the index."
                ) from None
        raise InputError(f"{name} must be an array of real numbers: {error}") from None
    if np.ma.isMaskedArray(values):
        matrix[np.ma.getmaskarray(values)] = np.nan
    if matrix.ndim == 1:
        matrix = matrix.reshape(-1, 1)
    if matrix.ndim != 2 or matrix.shape[1] == 0:
        hint = " Give several trajectories as a list." * (matrix.ndim == 3)
        raise InputError(f"{name} must have shape (n,) or (n, d), not {np.shape(values)}.{hint}")
    if columns not in (None, matrix.shape[1]):
        raise InputError(
            f"{name} has {matrix.shape[1]} columns, but the model was fitted on {columns}. "
            f"Give it shape (n, {columns})."
        )
    if not (finite := np.isfinite(matrix).all(axis=1)).all():
        raise InputError(
            f"{name} has a NaN or an infinity in row {finite.argmin()}. Fill or cut it first."
        )
    return matrix


def join(pieces: list[Array]) -> Array:
    """Laid end to end, with no copy of a single piece."""
    return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)


def part(joined: NDArray[Any], lengths: ArrayLike) -> list[NDArray[Any]]:
    """The pieces that were laid end to end."""
    return np.split(joined, np.cumsum(lengths)[:-1])


def nest(prefix: str, record: Any) -> dict[str, Any]:
    """The fields of a dict, a named tuple or a dataclass, as `prefix.field` entries of an .npz."""
    fields = record._asdict() if isinstance(record, tuple) else record  # type: ignore[attr-defined]
    fields = fields if isinstance(fields, dict) else vars(fields)
    return {f"{prefix}.{name}": value for name, value in fields.items()}


def unnest(prefix: str, entries: dict[str, Any]) -> dict[str, Any]:
    """The keyword arguments that rebuild what `nest` took apart."""
    start = f"{prefix}."
    return {key.removeprefix(start): v for key, v in entries.items() if key.startswith(start)}
