"""The model file: an .npz archive of plain arrays, with a JSON header that carries the version."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from zipfile import BadZipFile, ZipFile

from kernel_ngrc.errors import FitError, InputError
from kernel_ngrc.storage.archive import FUNCTION, Arrays, pack
from kernel_ngrc.storage.files import PathLike, read_arrays, write_arrays

FORMAT = "kernel-ngrc model"
VERSION = 5


def write_model(path: PathLike, header: dict[str, Any], arrays: Arrays) -> None:
    text = json.dumps({"format": FORMAT, "version": VERSION, **header})
    write_arrays(path, {"header": text, **arrays})


def write_parts(path: PathLike, parts: dict[str, Any]) -> None:
    arrays: Arrays = {}
    trees = {name: pack(part, arrays, name) for name, part in parts.items()}
    arrays.pop(FUNCTION, None)
    write_model(path, {"parts": trees}, arrays)


def write_failure(path: PathLike, reason: str) -> None:
    """Stand in for a model that could not be fitted. Loading it raises that FitError again."""
    write_model(path, {"failure": reason}, {})


def _damaged(path: PathLike, error: Exception) -> InputError:
    return InputError(
        f"{path} is not a whole kernel-ngrc model: it is truncated, damaged or from another "
        f"program ({error!r}). Copy it again, or fit and save the model again."
    )


def _checked_arrays(path: PathLike) -> dict[str, Any]:
    """Test every checksum first. NumPy would trust an array's shape, and might not read on."""
    with open(path, "rb") as stream:
        try:
            with ZipFile(stream) as archive:
                if member := archive.testzip():
                    raise BadZipFile(f"{member} fails its checksum")
            return read_arrays(path)
        except Exception as error:  # a damaged archive can raise nearly anything
            raise _damaged(path, error) from None


@contextmanager
def read_model(path: PathLike) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Yield the header and the arrays. What the caller finds wrong with them is reported alike."""
    arrays = _checked_arrays(path)
    try:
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
    except (LookupError, TypeError, ValueError) as error:
        raise _damaged(path, error) from None
