"""The model file: an .npz archive of plain arrays, with a JSON header that carries the version."""

import json
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any
from zipfile import BadZipFile

import numpy as np

from kernel_ngrc.data.arrays import nest, unnest
from kernel_ngrc.data.clock import Clock
from kernel_ngrc.data.labels import Labels
from kernel_ngrc.data.ranges import Ranges
from kernel_ngrc.data.repairs.repair import Repair
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.data.transform import Transform
from kernel_ngrc.errors import FitError, InputError
from kernel_ngrc.estimators import version_1
from kernel_ngrc.estimators.fitted import Fitted
from kernel_ngrc.recurrences.basis import Basis, Readout
from kernel_ngrc.storage.files import PathLike, read_arrays, write_arrays

FORMAT = "kernel-ngrc model"
VERSION = 3

_PLAIN_FIELDS = ("method", "labels", "caution", "transform", "ranges")  # kept in the header


def write_model(path: PathLike, header: dict[str, Any], arrays: dict[str, Any]) -> None:
    text = json.dumps(
        {"format": FORMAT, "version": VERSION, **header}, default=lambda v: np.asarray(v).tolist()
    )
    write_arrays(path, {"header": text, **arrays})


def pack(fitted: Fitted) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return a fit's part of the header, and its arrays."""
    task = {name: getattr(fitted, name) for name in _PLAIN_FIELDS}
    task["repair"] = fitted.repair and fitted.repair.to_plain()
    arrays = nest("basis", fitted.basis) | nest("readout", fitted.readout)
    arrays["residuals"] = fitted.residuals
    header = {"basis": type(fitted.basis).__name__, "task": task}
    arrays |= nest("history", replace(fitted.history, clock=None))
    return header, arrays | nest("clock", fitted.history.clock or {})


def unpack(bases: Sequence[type[Basis]], header: dict[str, Any], arrays: dict[str, Any]) -> Fitted:
    """Rebuild what `pack` was given. Its basis must be one of `bases`."""
    kind, task = {kind.__name__: kind for kind in bases}[header["basis"]], header["task"]
    basis, readout = unnest("basis", arrays), Readout(**unnest("readout", arrays))
    if header["version"] == 1:
        return Fitted(**version_1.upgrade(kind, basis, readout, arrays["history"], **task))
    task |= {"labels": Labels.restore(task["labels"]), "transform": Transform(*task["transform"])}
    if task.get("ranges"):
        task["ranges"] = Ranges.restore(task["ranges"])
    if task.get("repair"):
        task["repair"] = Repair.from_plain(task["repair"])
    clock = Clock(**fields) if (fields := unnest("clock", arrays)) else None
    history = Trajectory(**unnest("history", arrays), clock=clock)
    history = replace(history, parameters=tuple(map(int, history.parameters)))
    return Fitted(kind(**basis), readout, history, residuals=arrays.get("residuals"), **task)


def write_failure(path: PathLike, reason: str) -> None:
    """Stand in for a model that could not be fitted. Loading it raises that FitError again."""
    write_model(path, {"failure": reason}, {})


@contextmanager
def read_model(path: PathLike) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Yield the header and the arrays. What the caller finds wrong with them is reported alike."""
    try:
        arrays = read_arrays(path)
        header = json.loads(arrays["header"])
        if header["format"] != FORMAT:
            raise KeyError("format")
        if header["version"] > VERSION:
            raise InputError(
                f"{path} has model format {header['version']}, and this release reads up to "
                f"{VERSION}. Upgrade kernel-ngrc."
            )
        if "failure" in header:
            raise FitError(header["failure"])
        yield header, arrays
    except (InputError, FitError):
        raise
    except (BadZipFile, zlib.error, EOFError, LookupError, TypeError, ValueError) as error:
        raise InputError(
            f"{path} is not a whole kernel-ngrc model: it is truncated, damaged or from another "
            f"program ({error!r}). Copy it again, or fit and save the model again."
        ) from None
