"""What Snakemake would not notice: edits to imported code or data, and another folder's results."""

import uuid
from collections.abc import Iterable
from functools import cache
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from kernel_ngrc.storage.files import write_text
from kernel_ngrc.storage.imports import hash_file, hash_files, imported_files

_PACKAGE = Path(__file__).parents[1]


@cache
def code_stamp(script: Path) -> str:
    """Make a stamp that changes with the script, the files that it imports and the numerics."""
    versions = [f"{package} {version(package)}" for package in ("numpy", "scipy", "numba")]
    files = imported_files(script, _PACKAGE.parent, _PACKAGE.name)
    return ", ".join([hash_files(files), *versions])


def file_stamps(paths: Iterable[Path]) -> list[str]:
    """Hash the user's files, since one that is restored or copied may keep an old date."""
    return [_hash_of_version(path.resolve(), path.stat().st_ctime_ns) for path in paths]


@cache
def _hash_of_version(path: Path, changed: int) -> str:
    """Read a file once for all the jobs that share it, and again only if it has `changed`."""
    return hash_file(path)


class Ownership(NamedTuple):
    mark: Path  # in the output folder
    record: Path  # in .snakemake: the mark's name


def ownership(results: Path, renew: bool) -> Ownership:
    """Return the files that say that `results` was last written from this working folder.

    Only Snakemake's records here say which settings a result was made with. They are void once
    another folder has written to `results`, or .snakemake is gone. The mark is then missing and
    gets a new name. Its record is now newer than every result, and the name is a parameter of every
    job, so all of them run again. A cluster job must not `renew` it: its view of files may lag.
    """
    key = sha256(str(results).encode()).hexdigest()[:16]
    record, marks = Path(".snakemake/owner_marks", key), results / ".owner"
    if not record.exists() or (renew and not (marks / record.read_text()).is_file()):
        record.parent.mkdir(parents=True, exist_ok=True)
        write_text(record, uuid.uuid4().hex)
    return Ownership(marks / record.read_text(), record)


def claim(mark: Path) -> None:
    """Make `mark` the only one in its folder."""
    for other in mark.parent.iterdir():
        other.unlink()
    mark.touch()
