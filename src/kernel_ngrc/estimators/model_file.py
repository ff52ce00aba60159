"""Writes and reads the model file, which storage/model_format.toml states."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from zipfile import BadZipFile, ZipFile

from kernel_ngrc.errors import FitError, InputError
from kernel_ngrc.metrics.intervals import Spread
from kernel_ngrc.models.fit import Fit
from kernel_ngrc.storage.archive import (
    FUNCTION,
    PACKAGE,
    Arrays,
    Tree,
    node,
    pack,
    rewritten,
    unpack,
)
from kernel_ngrc.storage.files import PathLike, read_arrays, write_arrays
from kernel_ngrc.storage.versions import MODEL_FORMAT, upgraded

FORMAT = "kernel-ngrc model"
VERSION = 5


Header = dict[str, Any]

# The only place where the kinds of record meet the classes. A class that is renamed needs a line
# here, and one whose fields change needs to be built from the stated ones in `_as_class`.
_CLASSES = {kind: kind.title().replace("_", "") for kind in MODEL_FORMAT}
_KINDS = {name: kind for kind, name in _CLASSES.items()}


def _as_kind(record: Tree) -> Tree:
    kind = _KINDS.get(record["class"])
    if kind is None or record["module"] != PACKAGE:
        return record
    return {"kind": kind, "fields": {name: record["fields"][name] for name in MODEL_FORMAT[kind]}}


def _as_class(record: Tree) -> Tree:
    return node(_CLASSES[record["kind"]], **record["fields"]) if "kind" in record else record


def packed(parts: dict[str, Any]) -> tuple[Header, Arrays]:
    """Turn the parts of a model into a header and its arrays."""
    arrays: Arrays = {}
    trees = {name: rewritten(pack(part, arrays, name), _as_kind) for name, part in parts.items()}
    return {"version": VERSION, "parts": trees}, arrays


def built(annotation: Any, tree: Tree, arrays: Arrays) -> Any:
    """Make the object of one part, whose class the annotation names."""
    return unpack(annotation, rewritten(tree, _as_class), arrays)


def unpacked(header: Header, arrays: Arrays, base: type) -> dict[str, Any]:
    """Undo `packed`, or what an earlier release did. Every estimator descends from `base`."""
    trees = header["parts"] if header.get("version") == VERSION else upgraded(header, arrays, base)
    parts = {name: built(base | Fit | Spread, tree, arrays) for name, tree in trees.items()}
    parts["fitted"].model.check(parts["fitted"].roles)
    return parts


def write_model(path: PathLike, header: Header, arrays: Arrays) -> None:
    text = json.dumps({"format": FORMAT, "version": VERSION, **header})
    write_arrays(path, {"header": text, **arrays, FUNCTION: None})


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
