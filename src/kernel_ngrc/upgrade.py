"""`kernel-ngrc upgrade`: rewrites an earlier release's pickle or model file in today's form."""

import pickle
import sys
from pathlib import Path
from typing import Any
from zipfile import is_zipfile

import joblib

from kernel_ngrc.data import labels, scaling, space, trajectory
from kernel_ngrc.errors import InputError
from kernel_ngrc.estimators.forecaster import Forecaster
from kernel_ngrc.estimators.model_file import unpacked
from kernel_ngrc.models import long_runs
from kernel_ngrc.recurrences import basis, monomials
from kernel_ngrc.selection.auto import load
from kernel_ngrc.solvers.ridge import cholesky, qr
from kernel_ngrc.storage import versions
from kernel_ngrc.storage.files import PathLike, atomic, copy_file

# Pickles of formats 1 to 3 name modules that have gone. Each of today's answers for some of them.
_MOVED = {
    versions: """data.ranges data.repairs data.repairs.flaws data.repairs.jumps data.repairs.repair
        estimators.ensemble estimators.fitted""",
    long_runs: "analysis.climate",
    trajectory: "data.clock data.splits",
    space: "data.lattice",
    scaling: "data.transform",
    basis: "recurrences.delays",
    monomials: "recurrences.polynomial",
    cholesky: "solvers.cholesky solvers.nystrom",
    qr: "solvers.qr",
}


class _Pickler(pickle.Pickler):
    """Rebuilds each old fit that it meets, however deep that lies in the user's own objects."""

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, Forecaster):
            trees = versions.unpickled(vars(item))
            if trees:
                item.restore(unpacked(trees, {}, Forecaster))
        return NotImplemented


def _pickled_objects(path: Path) -> list[Any]:
    """Read all that pickle or joblib has dumped into a file."""
    for module, names in _MOVED.items():
        sys.modules.update({f"kernel_ngrc.{name}": module for name in names.split()})
    vars(labels)["Ending"] = versions.Ending
    objects = []
    with path.open("rb") as stream:
        try:
            while stream.peek():
                objects.append(joblib.load(stream))
        except Exception as error:  # a pickle can raise anything
            raise InputError(
                f"{path} cannot be unpickled ({error!r}). If it names a class of your own, define "
                "that, and call kernel_ngrc.upgrade.upgrade(path) in the same program."
            ) from None
    return objects


def upgrade(path: PathLike) -> Path:
    """Rewrite a file, and return the path at which its original is kept.

    A pickle runs code as it is read, so give only one that you trust.
    """
    path = Path(path)
    original = path.with_name(f"{path.name}.original")
    if original.exists():
        raise InputError(f"{original} exists already. Move it away to upgrade {path} again.")
    if is_zipfile(path):
        model = load(path)
        copy_file(path, original)
        model.save(path)
        return original
    objects = _pickled_objects(path)
    with atomic(path) as stream:
        for item in objects:
            _Pickler(stream).dump(item)
        copy_file(path, original)
    return original
