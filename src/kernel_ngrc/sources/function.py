"""Data that the user supplies: files, or a function of their own."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from kernel_ngrc.data.labels import numbered
from kernel_ngrc.data.rows import placed
from kernel_ngrc.data.tables import is_several, table, trajectories
from kernel_ngrc.data.timeline import Spacing, Timeline
from kernel_ngrc.errors import InputError, KeyedError, under
from kernel_ngrc.limits import require_size
from kernel_ngrc.readers.files import Files
from kernel_ngrc.readers.recording import Recording
from kernel_ngrc.schema import Name
from kernel_ngrc.sources.base import Source, repeat_seed, trajectory_names
from kernel_ngrc.storage.user_code import code_files, find_callable, keywords

# Measured data from files. `readers/` does the work.


class File(Files, Source):
    """Text, JSON, .xlsx, .npy, .npz, .mat, HDF5, netCDF or Parquet. The format is detected."""

    def preview(self) -> list[Recording]:
        return self.record()


# Data from the user's own Python function.


class Function(Source):
    """Runs the user's function, which returns what `fit` takes: rows, or a list of those."""

    kind: Literal["python"]
    function: str
    """`module:name`. The module is installed, or lies in the working folder."""
    arguments: dict[str, Any] = Field(default_factory=dict)
    """Keyword arguments of the function."""
    names: list[Name] | None = None
    """Of the columns. Default: a DataFrame's, or else x, or x1, x2, ..."""
    step: PositiveFloat | None = None
    """The time between samples. Default: that of a DataFrame's index, or else time counts steps."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        try:
            inspect.signature(self._callable()).bind(**self.arguments)
        except TypeError as error:
            raise KeyedError("arguments", f"they do not fit {self.function}: {error}.") from None
        except KeyedError:
            raise
        except ValueError:  # a compiled function need not publish its signature
            pass
        return self

    def _callable(self) -> Callable[..., Any]:
        with under("function"):
            return find_callable(self.function)

    def files(self) -> list[Path]:
        return code_files(self.function)

    @property
    def redraws(self) -> bool:
        return "seed" in keywords(self._callable())

    def redrawn(self, repeat: int) -> list[Recording]:
        if not self.redraws:
            return self.record()
        written = self.arguments.get("seed", keywords(self._callable())["seed"].default)
        seed = repeat_seed(written, repeat, "source")
        return self.changed(arguments=self.arguments | {"seed": seed}).record()

    def record(self) -> list[Recording]:
        result = self._callable()(**self.arguments)
        parts = trajectories(result, f"The result of {self.function}")
        names = trajectory_names(len(parts)) if is_several(result) else parts
        recordings = list(map(self._recording, parts.values(), names))
        require_size(sum(len(r.values) for r in recordings), len(recordings[0].names), "arguments")
        return recordings

    def _recording(self, result: Any, name: str) -> Recording:
        given = table(result, " ".join(filter(None, ["Result", name, "of", self.function])))
        values, timeline, *_ = placed(given)
        rows, columns = values.shape
        names = self.names or list(map(str, given.columns.labels or numbered("x", columns)))
        if len(set(names)) != columns or len(names) != columns:
            raise InputError(f"{self.function} returns {columns} columns. Give as many `names`.")
        if self.step:
            timeline = Timeline(np.arange(rows) * self.step, "numbers", "t", Spacing(self.step))
        return Recording(values, names, timeline, name=name)
