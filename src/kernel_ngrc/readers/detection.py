"""Tells the file formats apart by their first bytes."""

import gzip
import io
import re
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
from charset_normalizer import from_bytes

from kernel_ngrc import limits
from kernel_ngrc.errors import InputError, silenced
from kernel_ngrc.readers import netcdf
from kernel_ngrc.readers.arrays import read_hdf5, read_mat, to_sheets
from kernel_ngrc.readers.options import Options
from kernel_ngrc.readers.sheet import Sheet, require_small
from kernel_ngrc.readers.tables import read_json, read_parquet, read_workbook
from kernel_ngrc.readers.text import read_text

_HDF5 = b"\x89HDF\r\n\x1a\n"
_HDF5_STARTS = [0, *(2**power for power in range(9, 32))]  # after any block of the user's
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "cp1252"]
_JSON = re.compile(r'\s*(\[\s*)*(\{\s*"[^"\n]*"\s*:|[-\d.,\s\[\]]*\]\s*\Z)')
_REFUSED = {
    rb"\xd0\xcf\x11\xe0": "an old .xls workbook. Save it as .xlsx or CSV",
    rb"BZh\d1|\xfd7zXZ": "packed by bzip2 or xz. Unpack it",
    rb"%PDF-": "a PDF. Save its table as CSV",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html)": "XML or a web page. Save its table as CSV",
    rb"(?is).{0,9999}?\n@data\s*\n[^\n,]*:[^\n]*,": (
        "a .tsf or .ts file, with a whole series on each line. Save it as CSV, with columns for "
        "the series' name, the time and the value"
    ),
}


def _of_text(data: bytes, options: Options) -> dict[str, Sheet]:
    match = None if options.encoding else from_bytes(data, cp_isolation=_ENCODINGS).best()
    try:
        text = data.decode(options.encoding) if options.encoding else str(match or "")
    except (LookupError, UnicodeError) as error:
        raise InputError(
            f"{error}. Set `encoding` to the file's code page, such as cp1251."
        ) from None
    text = text.strip("\ufeff\0\x1a")
    if "\0" in text or (b"\0" in data and not re.search(r"\d\s", text)):
        with suppress(Exception):  # version 4 of MATLAB's files has no signature
            return to_sheets(read_mat(data), options)
        raise InputError(
            "it is not text, nor .xlsx, .npy, .npz, .mat, HDF5, netCDF or Parquet. "
            "Save it as one of those."
        )
    if data and not (match or options.encoding):
        raise InputError(
            "it is not in UTF-8, UTF-16 or cp1252. Set `encoding` to its code page, such as "
            "cp1251 or shift_jis."
        )
    sheet = read_json(text, options) if _JSON.match(text) else read_text(text, options)
    if match and match.encoding == "cp1252" and not text.isascii():
        sheet.notes.append(
            "it is not UTF-8, and is read as cp1252. If names look wrong, set `encoding`."
        )
    return {"": sheet}


def _of_bytes(data: bytes, options: Options) -> dict[str, Sheet] | None:
    """Read a binary format. Anything else gives None."""
    if data.startswith(b"\x93NUMPY"):
        return to_sheets({"x": np.load(io.BytesIO(data), allow_pickle=False)}, options)
    if data.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        require_small(sum(member.file_size for member in archive.infolist()))
        if "xl/workbook.xml" in archive.namelist():
            return {"": read_workbook(data, archive.read("xl/workbook.xml"), options)}
        if not all(name.endswith(".npy") for name in archive.namelist()):
            raise InputError("this archive is neither .xlsx nor .npz. Unpack it, or save as CSV.")
        return to_sheets(dict(np.load(io.BytesIO(data), allow_pickle=False)), options)
    is_hdf5 = any(data.startswith(_HDF5, start) for start in _HDF5_STARTS)
    if re.match(b"CDF[\x01\x02\x05]", data) or (is_hdf5 and netcdf.has_conventions(data)):
        return {"": netcdf.read_netcdf(data, options)}
    if is_hdf5:
        return to_sheets(read_hdf5(data), options)
    if data.startswith(b"MATLAB 5.0"):
        return to_sheets(read_mat(data), options)
    if data.startswith(b"PAR1") and b"\0" in data:
        return {"": read_parquet(data, options)}
    for pattern, what in _REFUSED.items():
        if re.match(pattern, data):
            raise InputError(f"this seems to be {what}.")
    return None


def read_sheets(path: Path, options: Options) -> dict[str, Sheet]:
    """Read the file's table or, if it keeps trajectories apart, one under each name."""
    try:
        with silenced(), path.open("rb") as stream:
            zipped = stream.peek().startswith(b"\x1f\x8b")
            data = (gzip.GzipFile(fileobj=stream) if zipped else stream).read(limits.FILE_BYTES + 1)
            require_small(len(data))
            sheets = _of_bytes(data, options)
    except InputError:
        raise
    except Exception as error:  # other libraries raise nearly anything on a damaged file
        raise InputError(
            f"it is not a whole, readable file of numbers ({error}). Save it again."
        ) from None
    return sheets or _of_text(data, options)
