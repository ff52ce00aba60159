"""The array types of the library, and how arrays are checked and stored."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kernel_ngrc.errors import InputError

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]

_BOTH_WAYS = (
    " If it is a map at each time, give xarray.DataArray(values), with the time first. If it is "
    "several trajectories, give list(values)."
)


def _require_numeric_columns(values: Any, name: str) -> None:
    """Name the column of a DataFrame that is not of numbers, if there is one."""
    if not hasattr(values, "columns"):
        return
    for label, column in values.items():
        if column.dtype.kind not in "biufc":
            raise InputError(
                f"{name} has the column '{label}', which is not of numbers. Drop it or, if it is "
                "the time, make it the index."
            ) from None


def array_like(values: Any) -> Any:
    """Turn an object that offers nothing but `__array__` into an array. Others stay as they are."""
    if hasattr(values, "toarray"):
        raise InputError("A sparse matrix cannot be a series or its inputs. Call its toarray().")
    bare = hasattr(values, "__array__") and not hasattr(values, "__len__")
    return np.asarray(values) if bare else values


def as_matrix(
    values: ArrayLike, name: str, columns: int | None = None, gaps: bool = False
) -> Array:
    """Return a C-ordered float64 copy of shape (n, d). It is finite, but for any NaN in `gaps`."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("it is complex; use two columns for the two parts")
        matrix = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        _require_numeric_columns(values, name)
        raise InputError(f"{name} must be an array of real numbers: {error}") from None
    if np.ma.isMaskedArray(values):
        matrix[np.ma.getmaskarray(values)] = np.nan
    if matrix.ndim == 1:
        matrix = matrix.reshape(-1, 1)
    if matrix.ndim != 2 or matrix.shape[1] == 0:
        hint = _BOTH_WAYS if matrix.ndim > 2 else ""
        raise InputError(f"{name} must have shape (n,) or (n, d), not {np.shape(values)}.{hint}")
    if columns not in (None, matrix.shape[1]):
        raise InputError(
            f"{name} has {matrix.shape[1]} columns, but the model was fitted on {columns}. "
            f"Give it shape (n, {columns})."
        )
    refuse_holes(np.isinf(matrix) if gaps else ~np.isfinite(matrix), name)
    return matrix


def refuse_holes(holes: Mask, name: str) -> None:
    if holes.any():
        row = holes.any(axis=1).argmax()
        raise InputError(f"{name} has a NaN or an infinity in row {row}. Fill or cut it first.")


def bridge(matrix: Array, holes: Mask, name: str) -> None:
    """Interpolate the holes of every column, in place."""
    for column in np.flatnonzero(holes.any(axis=0)):
        if (unknown := np.isnan(matrix[:, column])).all():
            raise InputError(f"{name} has no value at all in column {column}. Leave it out.")
        whole = matrix[:, column].copy()
        interpolate(whole, unknown)
        matrix[:, column] = np.where(holes[:, column], whole, matrix[:, column])


def interpolate(values: Array, holes: Mask, times: Array | None = None) -> None:
    """Bridge one column's holes by straight lines, in place. At an end the last value holds."""
    places = np.arange(len(values)) if times is None else times
    values[holes] = np.interp(places[holes], places[~holes], values[~holes])


def join(pieces: list[Array]) -> Array:
    """Lay the pieces end to end. A single piece is not copied."""
    return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)


def part(joined: NDArray[Any], lengths: ArrayLike) -> list[NDArray[Any]]:
    """Split an array back into the pieces of these lengths that were laid end to end."""
    return np.split(joined, np.cumsum(lengths)[:-1])
