"""Measured data from a file."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from kernel_ngrc.errors import InputError, suggest
from kernel_ngrc.sources.base import Recording, Source
from kernel_ngrc.sources.sections import KeyedError
from kernel_ngrc.sources.tabular.formats import read_table
from kernel_ngrc.sources.tabular.options import Options
from kernel_ngrc.sources.tabular.series import to_recording


class File(Options, Source):
    """Delimited text, .xlsx, .npy, .npz or .mat, gzipped or not. The format is detected."""

    kind: Literal["file"]
    path: str
    """Relative to the working folder."""
    scale: dict[str, float] = Field(default_factory=dict)
    """A factor for each of these columns."""

    def files(self) -> list[Path]:
        return [Path(self.path).expanduser()]

    def preview(self) -> Recording:
        return self.record()

    def record(self) -> Recording:
        (path,) = self.files()
        if not path.is_file():
            near = [str(p) for p in path.parent.iterdir()] if path.parent.is_dir() else []
            hint = suggest(path, sorted(near)) if near else ""
            raise KeyedError("path", f"there is no file '{path}' from the working folder. {hint}")
        try:
            recording = to_recording(read_table(path, self), self)
        except InputError as error:
            raise KeyedError("path", f"{self.path}: {error}") from None
        recording.faults = {k: f"{self.path}: {fault}" for k, fault in recording.faults.items()}
        recording.notes = [f"{self.path}: {note}" for note in recording.notes]
        for name, factor in self.scale.items():
            try:
                recording.values[:, recording.pick([name])] *= factor
            except InputError as error:
                raise KeyedError("scale", str(error)) from None
        return recording
