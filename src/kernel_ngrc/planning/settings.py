"""The slices of a run's config that its steps take, in plain values.

A job is given only the settings that it uses, so an edit re-runs only what depends on it.
"""

import json
import uuid
from collections.abc import Iterable
from functools import cache
from hashlib import sha256
from importlib.metadata import version
from math import ceil
from pathlib import Path
from typing import Any, NamedTuple

from kernel_ngrc.config.model import AutoModel
from kernel_ngrc.config.study import Study
from kernel_ngrc.estimators.user_class import is_user_class
from kernel_ngrc.planning import settings
from kernel_ngrc.planning.runs import Run, runs_of
from kernel_ngrc.selection.defaults import Default
from kernel_ngrc.storage.files import write_text
from kernel_ngrc.storage.user_code import hash_file, hash_files

# What Snakemake would not notice: edits to imported code or data, and another folder's results.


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


Settings = dict[str, Any]


def generate(run: Run) -> Settings:
    system = run.system
    return {
        "task": json.loads(system.task),
        "estimate_exponent": system.lyapunov is None and system.feedback,
        "hashes": file_stamps(system.source.files()),
    }


def normalize(run: Run) -> Settings:
    return run.system.model_dump(include={"folds", "warmup"})


def _arguments(run: Run) -> Settings:
    """Give the arguments of its estimator that are not searched."""
    system = run.system
    given = run.row.model
    if isinstance(given, AutoModel):
        return system.selection.model_dump(include={"effort", "repair"}) | {
            "quantity": system.quantity
        }
    if isinstance(given, Default):
        return {"prior": system.given_prior} if given.corrects else {}
    return given.common | given.fixed_arguments if run.method == "given" else given.common


def train(run: Run) -> Settings:
    """Give what a row's fit takes, with any search."""
    system = run.system
    selection = run.system.selection
    settings = {"method": run.method, "estimator": run.estimator, "arguments": _arguments(run)}
    settings["hashes"] = file_stamps(run.user_files)
    if run.method == "given":
        return settings
    score = selection.score or ("mse" if run.method == "spelled_out" else "horizons")
    horizon = getattr(run.row.model, "horizon", None) or selection.horizon
    scorer = {"score": score, "starts": selection.starts, "horizon": horizon}
    if score == "valid_time":
        scorer |= system.metrics.valid_time.model_dump()
    if run.model and run.model.search:
        return settings | {"scorer": scorer, "grids": run.model.grids, "prune": selection.prune}
    return settings | {
        "scorer": scorer,
        "default": None if run.model else run.row.name,
        "prior": system.given_prior,
        "given_folds": any(system.folds.model_dump().values()),
    }


def _wanted_steps(run: Run) -> Settings:
    """Give the steps ahead that matter, if the config says."""
    system = run.system
    return {"wanted_steps": system.metrics.horizon or system.horizon or system.future}


def rollout(run: Run) -> Settings:
    system = run.system
    settings = system.metrics.model_dump(include={"steps", "starts", "horizon", "every", "level"})
    settings |= system.model_dump(include={"lyapunov", "future"}) | _wanted_steps(run)
    # The user's class may be slow to step, so it has an exponent only if those are asked for.
    settings["exponent"] = run.wants_exponents if is_user_class(run.estimator) else run.has_long_run
    return settings | {"estimator": run.estimator, "verified": system.verified}


def metrics(run: Run) -> Settings:
    return run.system.metrics.model_dump(exclude={"shown", "tested"}) | _wanted_steps(run)


def sweep(run: Run, finding: str) -> Settings:
    """Give the last arguments of the function that makes that finding."""
    if finding == "bifurcation":
        return {"arguments": run.system.sweep}
    count = run.system.exponents
    return {"arguments": [None if isinstance(count, bool) else count]}


# The rows of a study, in parts that each take a job.


class StudyRow(NamedTuple):
    run: Run
    names: dict[str, Any]  # what tables and figures need to know of it
    settings: dict[str, Any]  # all that its result depends on


def study_parts(name: str, study: Study, folder: Path) -> list[list[StudyRow]]:
    """Cut the rows, one repeat after another, so that each part has cheap and dear settings."""
    each_repeat: dict[int, list[StudyRow]] = {repeat: [] for repeat in study.repeats}
    for place, setting in enumerate(study.settings):
        for run in runs_of(name, setting.system, folder):
            names = run.describe() | {"setting": place, "values": setting.values}
            names["overlapping"] = not setting.system.source.redraws
            shared = settings.normalize(run)
            shared |= {"rollout": settings.rollout(run), "metrics": settings.metrics(run)}
            draw = settings.generate(run)
            training = settings.train(run)
            for repeat, rows in each_repeat.items():
                own = {
                    "draw": draw | {"repeat": repeat, "move": setting.move(repeat)},
                    "training": training | {"repeat": repeat},
                }
                rows.append(StudyRow(run, names | {"repeat": repeat}, shared | own))
    rows = [row for own in each_repeat.values() for row in own]
    # Eight parts or more keep the cores busy.
    size = min(100, ceil(len(rows) / 8))
    return [rows[first : first + size] for first in range(0, len(rows), size)]
