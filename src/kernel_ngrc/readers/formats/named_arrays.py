"""Lays the arrays of a binary file side by side."""

from collections import Counter
from typing import Any

import numpy as np

from kernel_ngrc.data.labels import numbered
from kernel_ngrc.errors import InputError, suggest
from kernel_ngrc.readers.inference.timing import is_ramp
from kernel_ngrc.readers.options import Options
from kernel_ngrc.readers.table import Table


def _as_columns(name: str, array: Any, transpose: bool | None) -> Any:
    if array.dtype.kind == "c" or array.ndim > 2:
        raise InputError(
            f"'{name}' is {array.dtype} of shape {array.shape}, and a series is real, of shape "
            "(n,) or (n, d). Save it so or, if it is maps, as netCDF. "
            "Or leave it out with `variables`."
        )
    if array.ndim < 2:
        return array.reshape(-1, 1)
    if transpose is None and array.shape[1] > array.shape[0]:
        raise InputError(
            f"'{name}' has shape {array.shape}, with more columns than rows. Set `transpose: true` "
            "if each row is a variable, or `transpose: false` if each is a time."
        )
    return array.T if transpose else array


def _decoded(array: Any) -> Any:
    """Turn bytes into text, and durations into seconds."""
    if array.dtype.kind == "m":
        return array / np.timedelta64(1, "s")
    if array.dtype.kind in "SO" and all(isinstance(cell, bytes | str) for cell in array.flat):
        cells = [c.decode(errors="replace") if isinstance(c, bytes) else c for c in array.flat]
        return np.char.strip(np.array(cells, str).reshape(array.shape))
    return array


def _series(stored: dict[str, Any]) -> dict[str, Any]:
    """Pick the arrays that could be series.

    A field goes by its own name, unless another has that too.
    """
    parts: list[tuple[str, str, Any]] = []  # the short name, the full name, and the values
    for name, value in stored.items():
        if fields := np.asarray(value).dtype.names:
            parts += [(field, f"{name}.{field}", np.squeeze(value[field])) for field in fields]
        else:
            parts.append((name, name, np.squeeze(value)))
    counts = Counter(short for short, _, _ in parts)
    return {
        short if counts[short] == 1 else full: _decoded(array)
        for short, full, array in parts
        if array.size > 1 and _decoded(array).dtype.kind in "biufcMU"
    }


def join_arrays(
    stored: dict[str, Any], options: Options, time_units: dict[str, tuple[str, str]] | None = None
) -> Table:
    arrays = _series(stored)
    for name in options.variables or []:
        if name not in arrays:
            raise InputError(f"it has no array '{name}'. {suggest(name, arrays)}")
    if not arrays:
        raise InputError("it holds no array of numbers.")
    arrays = {name: arrays[name] for name in options.variables or arrays}
    longest = max(max(array.shape) for array in arrays.values())
    # Much smaller arrays are settings, such as a model's coefficients.
    small = [n for n, a in arrays.items() if max(a.shape) < longest / 10 and not options.variables]
    if not options.variables:  # and so are labels, such as the names of the columns
        small += [
            n
            for n, a in arrays.items()
            if a.dtype.kind == "U" and n not in small and longest not in a.shape
        ]
    matrices = {
        n: _as_columns(n, a, options.transpose) for n, a in arrays.items() if n not in small
    }
    if len({len(matrix) for matrix in matrices.values()}) > 1:
        lengths = ", ".join(f"{name} ({len(matrix)})" for name, matrix in matrices.items())
        raise InputError(f"its arrays differ in length: {lengths}. Choose some with `variables`.")

    rows = len(next(iter(matrices.values()))) - options.skip_footer
    if rows < 2:
        raise InputError("it has fewer than two rows. Check it, `transpose` and `skip_footer`.")
    table = Table({}, range(1, rows + 1))
    for name, matrix in matrices.items():
        table.bundles[name] = numbered(name, matrix.shape[1])
        for member, column in zip(table.bundles[name], matrix[:rows].T, strict=True):
            if member in table.columns:
                raise InputError(
                    f"two of its arrays give a column the name '{member}'. Rename one, or set "
                    "`variables`."
                )
            if column.dtype.kind in "MU":
                table.columns[member] = column.astype(str).tolist()
            else:
                table.columns[member] = column.astype(float)
    table.time_units = {
        name: units for name, units in (time_units or {}).items() if name in matrices
    }
    if small:
        table.notes.append(f"the short arrays {', '.join(small)} are left out.")
    if options.names:
        table.rename(options.names)
    return table


def _holds_series(cells: list[Any]) -> bool:
    """Tell whether every cell of a cell array is a series or is empty, and some are series."""
    filled = [cell for cell in cells if cell.size]
    return bool(filled) and all(_series({"": cell}) and cell.dtype.kind != "U" for cell in filled)


def to_tables(stored: dict[str, Any], options: Options) -> dict[str, Table]:
    """Make one table or, from cell arrays, one for each cell with any plain arrays beside it."""
    plain = {name: value for name, value in stored.items() if not isinstance(value, list)}
    cells = {
        name: list(map(np.squeeze, value))
        for name, value in stored.items()
        if isinstance(value, list) and name in (options.variables or stored)
        if _holds_series(value)
    }
    longest = max((max(cell.shape) for value in cells.values() for cell in value), default=0)
    # Plain arrays come first, unless they are only settings or a time that the cells share.
    rivals = [a for a in _series(plain).values() if max(a.shape) >= longest / 10]
    shared = all(a.ndim == 1 and a.dtype.kind in "iuf" and is_ramp(a) for a in rivals)
    if not cells or not (options.variables or shared):
        table = join_arrays(plain, options)
        if cells:
            note = f"the cell arrays {', '.join(cells)} are left out. Name them as `variables`."
            table.notes.append(note)
        return {"": table}

    if len(counts := {len(value) for value in cells.values()}) > 1:
        sizes = ", ".join(f"{name} ({len(value)})" for name, value in cells.items())
        raise InputError(f"its cell arrays differ in size: {sizes}. Choose some with `variables`.")
    # MATLAB's habit is a column for each time. Cells are short of either, so the longer side tells.
    wide = [n for n, v in cells.items() if sum(c.shape[-1] for c in v) > sum(map(len, v))]
    turned = wide if options.transpose is None else []
    tables, empty = {}, []
    for index in range(counts.pop()):
        if any(not value[index].size for value in cells.values()):
            empty.append(str(index + 1))
            continue
        part = {name: v[index].T if name in turned else v[index] for name, v in cells.items()}
        try:
            tables[str(index + 1)] = join_arrays(plain | part, options)
        except InputError as error:
            raise InputError(f"in cell {index + 1}, {error}") from None
    if not tables:
        raise InputError("every cell is empty in one of its cell arrays. Choose `variables`.")
    notes = next(iter(tables.values())).notes
    if empty:
        notes.append(f"empty cells are left out: {', '.join(empty)}.")
    for name in turned:
        notes.append(
            f"each row of '{name}' is taken as a variable. If not, set `transpose: false`."
        )
    return tables
