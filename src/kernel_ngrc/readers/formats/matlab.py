"""The arrays of MATLAB files and other HDF5 files. A cell array becomes a list of arrays."""

import io
from collections.abc import Iterator
from math import prod
from typing import Any

import numpy as np

from kernel_ngrc.errors import InputError
from kernel_ngrc.readers.sheet import require_small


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
