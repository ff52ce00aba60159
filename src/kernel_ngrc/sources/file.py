"""Measured data from files. `readers/` does the work."""

from kernel_ngrc.readers.files import Files
from kernel_ngrc.readers.recording import Recording
from kernel_ngrc.sources.base import Source


class File(Files, Source):
    """Text, JSON, .xlsx, .npy, .npz, .mat, HDF5, netCDF or Parquet. The format is detected."""

    def preview(self) -> list[Recording]:
        return self.record()
