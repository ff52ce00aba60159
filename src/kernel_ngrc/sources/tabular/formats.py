"""Tells the file formats apart by their first bytes, and reads the binary ones."""

import gzip
import io
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, time
from pathlib import Path
from typing import Any

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.errors import InputError, suggest
from kernel_ngrc.sources.tabular.layout import to_table
from kernel_ngrc.sources.tabular.named_arrays import join_arrays
from kernel_ngrc.sources.tabular.options import Options, Row, Table
from kernel_ngrc.sources.tabular.text import read_text

_HDF5 = b"\x89HDF\r\n\x1a\n"


def read_table(path: Path, options: Options) -> Table:
    with _reading("readable"), path.open("rb") as stream:
        zipped = stream.read(2) == b"\x1f\x8b"
        stream.seek(0)
        data = (gzip.GzipFile(fileobj=stream) if zipped else stream).read(limits.FILE_BYTES + 1)
    _require_small(len(data))
    if data.startswith(b"\x93NUMPY"):
        with _reading(".npy"):
            arrays = {"x": np.load(io.BytesIO(data), allow_pickle=False)}
    elif data.startswith(b"PK\x03\x04"):
        with _reading(".xlsx or .npz"), zipfile.ZipFile(io.BytesIO(data)) as archive:
            _require_small(sum(member.file_size for member in archive.infolist()))
            if "xl/workbook.xml" in archive.namelist():
                rows = _worksheet(data, options)
                return to_table(rows[options.skip :], options)
            if not all(name.endswith(".npy") for name in archive.namelist()):
                raise InputError(
                    "this archive is neither .xlsx nor .npz. Unpack it, or save as CSV."
                )
            arrays = dict(np.load(io.BytesIO(data), allow_pickle=False))
    elif _HDF5 in (data[:8], data[512:520]):
        with _reading("MATLAB v7.3"):
            arrays = _hdf5_arrays(data)
    elif data.startswith(b"MATLAB 5.0"):
        with _reading("MATLAB"):
            arrays = _matlab_arrays(data)
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old .xls workbook. Save it as .xlsx or CSV.")
    else:
        return read_text(data, options)
    return join_arrays(arrays, options)


def _require_small(size: int) -> None:
    if size > limits.FILE_BYTES:
        raise InputError(
            f"it unpacks to over {limits.FILE_BYTES // 2**20} MB, which is the limit. "
            "Keep only the rows and columns that you need, or load it in a `python` source."
        )


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    """Other libraries raise nearly anything on a damaged file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"it is not a whole, {kind} file of numbers ({error}). Save it again."
        ) from None


def _worksheet(data: bytes, options: Options) -> list[Row]:
    from openpyxl import load_workbook

    def text(value: Any) -> str:
        if isinstance(value, float):
            return f"{value:.17e}" if value % 1 else str(int(value))  # never taken for thousands
        return value.isoformat() if isinstance(value, date | time) else str(value).strip()

    sheets = {}
    for sheet in load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()  # some programs write wrong ones, which would cut rows off
        rows = [
            ["" if v is None else text(v) for v in row] for row in sheet.iter_rows(values_only=True)
        ]
        width = max(map(len, rows), default=0)
        _require_small(width * len(rows))
        sheets[sheet.title] = [
            (n, row + [""] * (width - len(row))) for n, row in enumerate(rows, 1)
        ]
    if options.sheet is not None:
        if options.sheet not in sheets:
            raise InputError(f"it has no sheet '{options.sheet}'. {suggest(options.sheet, sheets)}")
        return sheets[options.sheet]
    filled = [
        name
        for name, rows in sheets.items()
        if sum(any(cell[-1:].isdigit() for cell in cells) for _, cells in rows) > 2
    ]
    if len(filled) > 1:
        raise InputError(f"several sheets hold data: {', '.join(filled)}. Name one with `sheet`.")
    return sheets[filled[0]] if filled else []


def _hdf5_arrays(data: bytes) -> dict[str, Any]:
    import h5py

    found = {}

    def visit(name: str, item: Any) -> None:
        text = item.attrs.get("MATLAB_class") == b"char"
        if isinstance(item, h5py.Dataset) and not name.startswith("#") and not text:
            if item.external or item.is_virtual:
                raise InputError(f"'{name}' is stored in another file. Save all in one.")
            found[name.replace("/", ".")] = item

    with h5py.File(io.BytesIO(data)) as file:
        file.visititems(visit)
        _require_small(sum(item.nbytes for item in found.values()))
        # MATLAB stores by column, so HDF5 shows its arrays transposed.
        matlab = data.startswith(b"MATLAB")
        return {
            name: np.transpose(item[()]) if matlab else item[()] for name, item in found.items()
        }


def _matlab_arrays(data: bytes) -> dict[str, Any]:
    from scipy.io import loadmat

    order: Any = "little" if data[126:128] == b"IM" else "big"
    position, unpacked = 128, 0
    while position < len(data):  # each variable is a tag, a length and perhaps a zlib stream
        tag, length = (int.from_bytes(data[i : i + 4], order) for i in (position, position + 4))
        body, position = data[position + 8 : position + 8 + length], position + 8 + length
        unpacked += len(
            zlib.decompressobj().decompress(body, limits.FILE_BYTES + 1) if tag == 15 else body
        )
        _require_small(unpacked)

    def flatten(prefix: str, struct: dict[str, Any]) -> Iterator[tuple[str, Any]]:
        for name, value in struct.items():
            if isinstance(value, dict):
                yield from flatten(f"{prefix}{name}.", value)
            elif isinstance(value, np.ndarray) and not name.startswith("__"):
                yield prefix + name, value

    return dict(flatten("", loadmat(io.BytesIO(data), simplify_cells=True)))
