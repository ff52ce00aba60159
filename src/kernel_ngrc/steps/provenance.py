"""The `provenance` step: what produced the tables."""

import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy
import scipy

from kernel_ngrc.storage.user_code import hash_file, hash_files

_PACKAGES = ("kernel-ngrc", "snakemake", "numpy", "scipy", "numba", "pandas", "matplotlib")


def _blas(package: Any) -> dict[str, Any]:
    blas = package.show_config(mode="dicts")["Build Dependencies"]["blas"]
    return {key: blas.get(key) for key in ("name", "version", "openblas configuration")}


def provenance(config: dict[str, Any], files: dict[str, list[str]]) -> dict[str, Any]:
    """Make the contents of provenance.json.

    `files` lists the files to hash, under a heading each.
    """
    return {
        "config": config,
        "versions": {"python": platform.python_version()} | {p: version(p) for p in _PACKAGES},
        "library_hash": hash_files(Path(__file__).parents[1].rglob("*.py")),
        "machine": f"{platform.system()} {platform.machine()}",
        "blas": {"numpy": _blas(numpy), "scipy": _blas(scipy)},
        "sha256": {
            heading: {str(path): hash_file(Path(path)) for path in paths}
            for heading, paths in files.items()
        },
    }
