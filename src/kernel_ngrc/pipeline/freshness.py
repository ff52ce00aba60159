"""What Snakemake would not notice by itself: edits to imported code, and another folder's results."""

import uuid
from functools import cache
from importlib.metadata import version
from pathlib import Path

from kernel_ngrc.files import write_text
from kernel_ngrc.imports import hash_files, imported_files

_LIBRARY_ROOT = Path(__file__).parents[2]


@cache
def code_stamp(script: Path) -> str:
    """Changes with the script, with any library file that it imports, and with the numerics."""
    versions = [f"{package} {version(package)}" for package in ("numpy", "scipy", "numba")]
    return ", ".join([hash_files(imported_files(script, _LIBRARY_ROOT)), *versions])


def owner() -> str:
    """A name for Snakemake's records in this working folder, which lives and dies with them.

    Only those records say which settings a result was made with. So results count as up to date
    only while they carry this name: not once another folder has written there, or .snakemake is gone.
    """
    path = Path(".snakemake/kernel_ngrc_owner")
    if not path.exists():
        path.parent.mkdir(exist_ok=True)
        write_text(path, uuid.uuid4().hex)
    return path.read_text()


def claim(mark: Path) -> None:
    """Make `mark` the only owner's mark in its folder. Its content is new every time."""
    for other in mark.parent.iterdir():
        other.unlink()
    write_text(mark, uuid.uuid4().hex)
