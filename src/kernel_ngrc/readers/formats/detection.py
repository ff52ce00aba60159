"""Tells the file formats apart by their first bytes."""

import gzip
import io
import zipfile
from pathlib import Path

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.errors import InputError
from kernel_ngrc.readers.formats import matlab, netcdf
from kernel_ngrc.readers.formats.dataframes import read_parquet
from kernel_ngrc.readers.formats.guards import reading, require_small
from kernel_ngrc.readers.formats.named_arrays import to_tables
from kernel_ngrc.readers.formats.text import read_text
from kernel_ngrc.readers.formats.workbook import read_workbook
from kernel_ngrc.readers.options import Options
from kernel_ngrc.readers.table import Table

_HDF5 = b"\x89HDF\r\n\x1a\n"
_HDF5_STARTS = [0, *(2**power for power in range(9, 32))]  # after any block of the user's
_REFUSED = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook. Save it as .xlsx or CSV",
    b"BZh91": "packed by bzip2. Unpack it",
    b"\xfd7zXZ": "packed by xz. Unpack it",
    b"%PDF-": "a PDF. Save its table as CSV",
}


def read_tables(path: Path, options: Options) -> dict[str, Table]:
    """Read the file's table or, if it keeps trajectories apart, one under each name."""
    with reading("readable"), path.open("rb") as stream:
        zipped = stream.read(2) == b"\x1f\x8b"
        stream.seek(0)
        data = (gzip.GzipFile(fileobj=stream) if zipped else stream).read(limits.FILE_BYTES + 1)
    require_small(len(data))
    if data.startswith(b"\x93NUMPY"):
        with reading(".npy"):
            arrays = {"x": np.load(io.BytesIO(data), allow_pickle=False)}
    elif data.startswith(b"PK\x03\x04"):
        with reading(".xlsx or .npz"), zipfile.ZipFile(io.BytesIO(data)) as archive:
            require_small(sum(member.file_size for member in archive.infolist()))
            if "xl/workbook.xml" in archive.namelist():
                return {"": read_workbook(data, archive.read("xl/workbook.xml"), options)}
            if not all(name.endswith(".npy") for name in archive.namelist()):
                raise InputError(
                    "this archive is neither .xlsx nor .npz. Unpack it, or save as CSV."
                )
            arrays = dict(np.load(io.BytesIO(data), allow_pickle=False))
    elif any(data.startswith(_HDF5, start) for start in _HDF5_STARTS):
        with reading("HDF5, netCDF or MATLAB v7.3"):
            if netcdf.has_conventions(data):
                return {"": netcdf.read_netcdf(data, options)}
            arrays = matlab.read_hdf5(data)
    elif data[:4] in (b"CDF\x01", b"CDF\x02", b"CDF\x05"):
        with reading("netCDF"):
            return {"": netcdf.read_netcdf(data, options)}
    elif data.startswith(b"MATLAB 5.0") or matlab.is_version_4(data):
        with reading("MATLAB"):
            arrays = matlab.read_mat(data)
    elif data.startswith(b"PAR1") and b"\0" in data:
        with reading("Parquet"):
            return {"": read_parquet(data, options)}
    elif refused := [what for start, what in _REFUSED.items() if data.startswith(start)]:
        raise InputError(f"this is {refused[0]}.")
    else:
        return {"": read_text(data, options)}
    return to_tables(arrays, options)
