"""The model file: an .npz archive of plain arrays, with a JSON header that carries the version."""

import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from zipfile import BadZipFile

from kernel_ngrc.errors import FitError, InputError
from kernel_ngrc.storage.archive import Arrays, pack
from kernel_ngrc.storage.files import PathLike, read_arrays, write_arrays

FORMAT = "kernel-ngrc model"
VERSION = 4


def write_model(path: PathLike, header: dict[str, Any], arrays: Arrays) -> None:
    text = json.dumps({"format": FORMAT, "version": VERSION, **header})
    write_arrays(path, {"header": text, **arrays})


def write_parts(path: PathLike, parts: dict[str, Any]) -> None:
    arrays: Arrays = {}
    trees = {name: pack(part, arrays, name) for name, part in parts.items()}
    write_model(path, {"parts": trees}, arrays)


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
