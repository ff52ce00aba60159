"""The arrays of MATLAB files and other HDF5 files. A cell array becomes a list of arrays."""

import io
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.errors import InputError
from kernel_ngrc.readers.formats.guards import require_small

_COMPRESSED = 15  # the tag of a variable that is a zlib stream


def is_version_4(data: bytes) -> bool:
    """Tell whether this is a MATLAB version 4 file.

    Those have no signature, but start with a type, a shape, a flag and the length of a name.
    """
    if len(data) <= 20:
        return False
    for order, machine in (("<", 0), (">", 1)):
        kind, rows, columns, imaginary, length = struct.unpack(f"{order}5I", data[:20])
        name = data[20 : 20 + length]
        sound = kind // 100 == 10 * machine and imaginary < 2 and rows * columns <= len(data)
        if sound and name.endswith(b"\0") and name[:-1].decode("latin-1").isidentifier():
            return True
    return False


def _require_small_unpacked(data: bytes) -> None:
    order: Any = "little" if data[126:128] == b"IM" else "big"
    position, unpacked = 128, 0
    while position < len(data):  # each variable is a tag, a length and perhaps a zlib stream
        tag, length = (int.from_bytes(data[i : i + 4], order) for i in (position, position + 4))
        body, position = data[position + 8 : position + 8 + length], position + 8 + length
        if tag == _COMPRESSED:
            body = zlib.decompressobj().decompress(body, limits.FILE_BYTES + 1)
        unpacked += len(body)
        require_small(unpacked)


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
    from scipy.io import loadmat

    if data.startswith(b"MATLAB"):
        _require_small_unpacked(data)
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
        if not isinstance(item, h5py.Dataset) or item.attrs.get("MATLAB_class") == b"char":
            return np.empty(0)
        if item.attrs.get("MATLAB_empty"):  # what is stored is then its shape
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
