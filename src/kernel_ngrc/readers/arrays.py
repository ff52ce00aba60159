"""The arrays of MATLAB files and other HDF5 files. A cell array becomes a list of arrays."""

import io
from collections import Counter
from collections.abc import Iterator
from math import prod
from typing import Any

import numpy as np
import pandas as pd

from kernel_ngrc.data.labels import numbered
from kernel_ngrc.errors import InputError, require_among
from kernel_ngrc.readers.options import Options
from kernel_ngrc.readers.sheet import Sheet, require_small
from kernel_ngrc.readers.timing import is_ramp


def _flatten(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Yield a variable's arrays by name.

    A struct's fields go by `struct.field`, and each field of several structs is a cell array.
    """
    if isinstance(value, dict):
        for key, item in value.items():
            if not key.startswith("__"):
                yield from _flatten(f"{name}.{key}" if name else key, item)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        items = value if isinstance(value, list) else value.ravel(order="F")
        cells = [dict(_flatten(name, item)) for item in items]
        for key in next(iter(cells), {}):
            if all(isinstance(cell.get(key), np.ndarray) for cell in cells):
                yield key, [cell[key] for cell in cells]
    elif isinstance(value, np.ndarray):
        yield name, value


def read_mat(data: bytes) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    require_small(sum(8 * prod(shape) for _, shape, _ in whosmat(io.BytesIO(data))))
    return dict(_flatten("", loadmat(io.BytesIO(data), simplify_cells=True)))


def datasets(file: Any) -> dict[str, Any]:
    """List all that an open HDF5 file holds, and check that it is small and in that file."""
    import h5py

    found: dict[str, Any] = {}

    def collect(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset):
            found[name] = item

    file.visititems(collect)
    for name, item in found.items():
        if item.external or item.is_virtual:
            raise InputError(f"'{name}' is stored in another file. Save all in one.")
    require_small(sum(item.nbytes for item in found.values()))
    return found


def read_hdf5(data: bytes) -> dict[str, Any]:
    import h5py

    def array(item: Any) -> Any:
        # Of an empty array, only the shape is stored.
        is_text = item.attrs.get("MATLAB_class") == b"char"
        if not isinstance(item, h5py.Dataset) or is_text or item.attrs.get("MATLAB_empty"):
            return np.empty(0)
        values = item[()]
        if item.dtype.names == ("real", "imag"):
            values = values["real"] + 1j * values["imag"]
        # MATLAB stores by column, so HDF5 shows its arrays transposed.
        return np.transpose(values) if data.startswith(b"MATLAB") else values

    with h5py.File(io.BytesIO(data)) as file:
        return {
            name.replace("/", "."): (
                [array(file[reference]) for reference in item[()].flat]
                if h5py.check_ref_dtype(item.dtype) and "#refs#" in file
                else array(item)
            )
            for name, item in datasets(file).items()
            if not name.startswith("#")
        }


# Lays the named arrays of a binary file side by side.


_SETTINGS = 10  # times shorter than the longest. Such an array holds settings, and is no series


def _series(stored: dict[str, Any]) -> dict[str, Any]:
    """Pick the arrays that could be series. A field goes by its own name if that is unique."""
    parts = [
        (
            field or name,
            f"{name}.{field}" if field else name,
            np.squeeze(value[field] if field else value),
        )
        for name, value in stored.items()
        for field in np.asarray(value).dtype.names or [""]
    ]
    counts = Counter(short for short, _, _ in parts)
    found = {}
    for short, full, array in parts:
        if array.size > 1 and isinstance(array.flat[0], bytes | str):
            array = (
                np.char.decode(array.astype(bytes), errors="replace")
                if isinstance(array.flat[0], bytes)
                else array.astype(str)
            )
        if array.size > 1 and array.dtype.kind in "biufcmMU":
            found[short if counts[short] == 1 else full] = array
    return found


def _as_columns(name: str, array: Any, transpose: bool | None) -> Any:
    if array.dtype.kind == "c" or array.ndim > 2:
        raise InputError(
            f"'{name}' is {array.dtype} of shape {array.shape}, and a series is real, of shape "
            "(n,) or (n, d). Save it so or, if it is maps, as netCDF. "
            "Or leave it out with `variables`."
        )
    if array.ndim == 2 and transpose is None and array.shape[1] > array.shape[0]:
        raise InputError(
            f"'{name}' has shape {array.shape}, with more columns than rows. Set `transpose: true` "
            "if each row is a variable, or `transpose: false` if each is a time."
        )
    array = array.T if transpose else array
    return array.reshape(len(array), -1).astype(array.dtype.newbyteorder("="))


def chosen(arrays: dict[str, Any], options: Options) -> dict[str, Any]:
    """Keep the `variables` that were asked for, if any were."""
    require_among(options.variables or (), arrays, "it has no array '{}'.")
    if not arrays:
        raise InputError("it holds no array of numbers.")
    return {name: arrays[name] for name in options.variables or arrays}


def side_by_side(matrices: dict[str, Any], options: Options) -> Sheet:
    """Make a sheet of arrays that have a row for each time."""
    lengths = {name: len(matrix) for name, matrix in matrices.items()}
    if len(set(lengths.values())) > 1:
        listed = ", ".join(f"{name} ({length})" for name, length in lengths.items())
        raise InputError(f"its arrays differ in length: {listed}. Choose some with `variables`.")
    frames = {name: pd.DataFrame(own) for name, own in matrices.items()}
    bundles = {name: numbered(name, own.shape[1]) for name, own in frames.items()}
    frame = pd.concat([own.set_axis(bundles[name], axis=1) for name, own in frames.items()], axis=1)
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"two arrays give a column the name '{twice}'. Set `variables`.")
    return Sheet(
        frame.set_axis(frame.index + 1)[: len(frame) - options.skip_footer], bundles=bundles
    )


def _joined(stored: dict[str, Any], options: Options) -> Sheet:
    arrays = chosen(_series(stored), options)
    longest = max(max(array.shape) for array in arrays.values())
    # Text of another length names the columns.
    small = [
        name
        for name, array in arrays.items()
        if max(array.shape) < (longest if array.dtype.kind == "U" else longest / _SETTINGS)
        if not options.variables
    ]
    kept = {
        name: _as_columns(name, arrays[name], options.transpose)
        for name in arrays
        if name not in small
    }
    sheet = side_by_side(kept, options)
    if small:
        sheet.notes.append(f"the short arrays {', '.join(small)} are left out.")
    return sheet


def to_sheets(stored: dict[str, Any], options: Options) -> dict[str, Sheet]:
    """Make one sheet or, from MATLAB's cell arrays, one for each cell with any plain arrays."""
    plain = {name: value for name, value in stored.items() if not isinstance(value, list)}
    cells = {
        name: list(map(np.squeeze, value))
        for name, value in stored.items()
        if isinstance(value, list) and name in (options.variables or stored)
        if {cell.dtype.kind in "biuf" and cell.size > 1 for cell in value if cell.size} == {True}
    }
    longest = max((max(cell.shape) for value in cells.values() for cell in value), default=0)
    # Plain arrays come first, unless they are only settings or a time that the cells share.
    rivals = [own for own in _series(plain).values() if max(own.shape) >= longest / _SETTINGS]
    shared = all(own.ndim == 1 and own.dtype.kind in "iuf" and is_ramp(own) for own in rivals)
    if not cells or not (options.variables or shared):
        sheet = _joined(plain, options)
        if cells:
            sheet.notes.append(
                f"the cell arrays {', '.join(cells)} are left out. Name them as `variables`."
            )
        return {"": sheet}

    if len(set(map(len, cells.values()))) > 1:
        raise InputError(
            f"its cell arrays {', '.join(cells)} differ in size. Choose some with `variables`."
        )
    notes = []
    sheets = {}
    empty = []
    for name, value in cells.items():
        # MATLAB's habit is a column for each time, so the longer side is taken for that.
        if options.transpose is None and sum(cell.shape[-1] - len(cell) for cell in value) > 0:
            cells[name] = [cell.T for cell in value]
            notes.append(
                f"each row of '{name}' is taken as a variable. If not, set `transpose: false`."
            )
    for number, arrays in enumerate(zip(*cells.values(), strict=True), 1):
        if all(array.size for array in arrays):
            sheets[str(number)] = _joined(plain | dict(zip(cells, arrays, strict=True)), options)
        else:
            empty.append(str(number))
    if not sheets:
        raise InputError("every cell is empty in one of its cell arrays. Choose `variables`.")
    if empty:
        notes.append(f"empty cells are left out: {', '.join(empty)}.")
    next(iter(sheets.values())).notes += notes
    return sheets
