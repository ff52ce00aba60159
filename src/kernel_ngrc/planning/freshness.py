"""What Snakemake would not notice: edits to imported code or data, and another folder's results."""

import uuid
from collections.abc import Iterable
from functools import cache
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path

from kernel_ngrc.storage.files import write_text
from kernel_ngrc.storage.imports import hash_file, hash_files

_PACKAGE = Path(__file__).parents[1]


@cache
def code_stamp(reports: bool) -> str:
    """Make a stamp of the library and the numerics. Only `reports` depend on how they are drawn."""
    versions = [f"{package} {version(package)}" for package in ("numpy", "scipy", "numba")]
    files = _PACKAGE.rglob("*.py")
    used = [path for path in files if reports or _PACKAGE / "report" not in path.parents]
    return ", ".join([hash_files(used), *versions])


def file_stamps(paths: Iterable[Path]) -> list[str]:
    """Hash the user's files, since one that is restored or copied may keep an old date."""
    return [_hash_of_version(path.resolve(), path.stat().st_ctime_ns) for path in paths]


@cache
def _hash_of_version(path: Path, changed: int) -> str:
    """Read a file once for all the jobs that share it, and again only if it has `changed`."""
    return hash_file(path)


def ownership(results: Path, renew: bool, claim: bool) -> Path:
    """Return the record in .snakemake that says that this working folder last wrote to `results`.

    Only Snakemake's records here say which settings a result was made with. They are void once
    another folder has written to `results`, or .snakemake is gone. The record then differs from
    the mark in `results`, and gets a new token. It is now newer than every result, and the token is
    a parameter of every job, so all of them run again.

    Parameters
    ----------
    renew
        False in a cluster job, whose view of files may lag.
    claim
        Whether jobs may run, so that the mark must be this folder's.
    """
    record = Path(".snakemake/owners", sha256(bytes(results)).hexdigest()[:16])
    mark = results / ".last_written_by"
    if renew and not (record.exists() and mark.exists() and mark.read_text() == record.read_text()):
        token = uuid.uuid4().hex
        for path in [record, mark] if claim else [record]:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_text(path, token)
    return record
