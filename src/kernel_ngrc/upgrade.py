"""`kernel-ngrc upgrade`: rewrites an earlier release's pickle or model file in today's form."""

import pickle
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any
from unittest.mock import patch
from zipfile import is_zipfile

import joblib
import numpy as np
from joblib.numpy_pickle import NumpyUnpickler

from kernel_ngrc.data import labels, scaling, space, trajectory
from kernel_ngrc.data.door import Expected
from kernel_ngrc.data.labels import Labels
from kernel_ngrc.data.scaling import Envelope, Transform
from kernel_ngrc.data.space import Grid
from kernel_ngrc.data.tables import Columns
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.errors import InputError
from kernel_ngrc.estimators.forecaster import Forecaster
from kernel_ngrc.estimators.live import Live, OnMemory, OnRows
from kernel_ngrc.estimators.model_file import built, unpacked
from kernel_ngrc.metrics.hindcast import Hindcast
from kernel_ngrc.models import long_runs
from kernel_ngrc.models.fit import Fit
from kernel_ngrc.models.model import Model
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
# The states and backtests of format 4 were pickled with classes from these folders.
_INNER = tuple(
    f"kernel_ngrc.{folder}."
    for folder in ("cleaning", "data", "equations", "models", "recurrences", "solvers")
)


def _rebuilt(old: Any) -> Any:
    """Turn a record of format 4 into today's, by the way that its model files take."""
    tree = versions.upgraded({"fitted": versions.tree_of(old)}, {}, Forecaster)["fitted"]
    return built(Fit | Model | Trajectory | Labels | Envelope | Grid, tree, {})


def _state_attributes(old: dict[str, Any]) -> dict[str, Any]:
    """Give today's attributes of a `Live`, for those of format 4."""
    kept = vars(old["_running"])
    running: OnRows | OnMemory
    if "fitted" in kept:
        running = OnRows(_rebuilt(kept["fitted"]), _rebuilt(kept["past"]))
    else:
        running = OnMemory(_rebuilt(kept["0"]), _rebuilt(kept["1"]))
        running.state = kept["state"]
        running.last = kept["last"]
    named = _rebuilt(old["_labels"])
    series = Columns(named.series, old["_width"], named.grid)
    return {
        "_running": running,
        "_labels": named,
        "_range": _rebuilt(old["_range"]),
        "_form": Transform(old.pop("_sqrt")),
        "_expected": Expected(series, Columns(named.drivers, old["_given"])),
    }


def _backtest_attributes(old: dict[str, Any]) -> dict[str, Any]:
    """Give today's attributes of a `Hindcast`, for those of format 4."""
    arrays = old.pop("references") | {"forecast": old.pop("paths"), "truth": old.pop("measured")}
    bounds = old.pop("bounds")
    if bounds is not None:
        arrays["lower"], arrays["upper"] = bounds
    keys = np.full(len(old["starts"]), {})
    was = old["labels"]
    named = Labels(was.series, flat=was.flat, grid=_rebuilt(was.grid))
    return {"labels": named, "keys": keys, "arrays": arrays}


class _Pickler(pickle.Pickler):
    """Rebuilds each old object that it meets, however deep that lies in the user's own."""

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, Forecaster):
            trees = versions.unpickled(vars(item))
            if trees:
                item.restore(unpacked(trees, {}, Forecaster))
        elif isinstance(item, Live) and "_sqrt" in vars(item):
            vars(item).update(_state_attributes(vars(item)))
        elif isinstance(item, Hindcast) and "references" in vars(item):
            vars(item).update(_backtest_attributes(vars(item)))
        return NotImplemented


def _find_class(unpickler: Any, module: str, name: str) -> Any:
    """Look a class up as pickle does, but give a stand-in for any that a model is made of."""
    if module.startswith(_INNER):
        return type(name, (versions.OldRecord,), {})
    return super(NumpyUnpickler, unpickler).find_class(module, name)


def _load_all(path: Path) -> list[Any]:
    objects = []
    with path.open("rb") as stream:
        while stream.peek():
            objects.append(joblib.load(stream))
    return objects


def _pickled_objects(path: Path) -> list[Any]:
    """Read all that pickle or joblib has dumped into a file."""
    for module, names in _MOVED.items():
        sys.modules.update({f"kernel_ngrc.{name}": module for name in names.split()})
    vars(labels)["Ending"] = versions.Ending
    try:
        with suppress(ModuleNotFoundError):
            return _load_all(path)
        with patch.object(NumpyUnpickler, "find_class", _find_class):
            return _load_all(path)
    except Exception as error:  # a pickle can raise anything
        raise InputError(
            f"{path} cannot be unpickled ({error!r}). If it names a class of your own, define "
            "that, and call kernel_ngrc.upgrade.upgrade(path) in the same program."
        ) from None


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
