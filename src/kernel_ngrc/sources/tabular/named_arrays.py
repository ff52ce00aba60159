"""Lays the arrays of a .npy, .npz or .mat file side by side."""

from typing import Any

import numpy as np

from kernel_ngrc.data.labels import numbered
from kernel_ngrc.errors import InputError, suggest
from kernel_ngrc.sources.tabular.options import Options, Table


def _as_columns(name: str, array: Any, transpose: bool | None) -> Any:
    if array.dtype.kind == "c" or array.ndim > 2:
        raise InputError(
            f"'{name}' is {array.dtype} of shape {array.shape}, and a series is real, of shape "
            "(n,) or (n, d). Save it so, or leave it out with `variables`."
        )
    if array.ndim < 2:
        return array.reshape(-1, 1)
    if transpose is None and array.shape[1] > array.shape[0]:
        raise InputError(
            f"'{name}' has shape {array.shape}, with more columns than rows. Set `transpose: true` "
            "if each row is a variable, or `transpose: false` if each is a time."
        )
    return array.T if transpose else array


def join_arrays(stored: dict[str, Any], options: Options) -> Table:
    arrays: dict[str, Any] = {}
    for name, value in stored.items():
        array = np.squeeze(value)
        fields = array.dtype.names
        arrays |= {field: array[field] for field in fields} if fields else {name: array}
    arrays = {name: a for name, a in arrays.items() if a.size > 1 and a.dtype.kind in "biufcMU"}
    for name in options.variables or []:
        if name not in arrays:
            raise InputError(f"it has no array '{name}'. {suggest(name, arrays)}")
    if not arrays:
        raise InputError("it holds no array of numbers.")
    arrays = {name: arrays[name] for name in options.variables or arrays}
    longest = max(max(array.shape) for array in arrays.values())
    # Much smaller arrays are settings, such as a model's coefficients.
    small = [n for n, a in arrays.items() if max(a.shape) < longest / 10 and not options.variables]
    matrices = {
        n: _as_columns(n, a, options.transpose) for n, a in arrays.items() if n not in small
    }
    if len({len(matrix) for matrix in matrices.values()}) > 1:
        lengths = ", ".join(f"{name} ({len(matrix)})" for name, matrix in matrices.items())
        raise InputError(f"its arrays differ in length: {lengths}. Choose some with `variables`.")

    table = Table([], [], range(1, len(next(iter(matrices.values()))) + 1))
    for name, matrix in matrices.items():
        table.bundles[name] = numbered(name, matrix.shape[1])
        table.names += table.bundles[name]
        textual = matrix.dtype.kind in "MU"
        table.columns += [c.astype(str).tolist() if textual else c.astype(float) for c in matrix.T]
    if small:
        table.notes.append(f"the short arrays {', '.join(small)} are left out.")
    return table
