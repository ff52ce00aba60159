"""The jobs of one study.

Each piece of work is named by a hash of its settings. So a further value or repeat adds only its
own pieces, and settings share any piece that the varied keys do not reach. Starting a job takes as
long as a cheap piece does, so where there are many of those, several share a job.
"""

import json
from collections import defaultdict
from collections.abc import Iterator
from hashlib import sha256
from math import ceil
from pathlib import Path
from typing import Any, NamedTuple

from kernel_ngrc.config.study import Setting, Study
from kernel_ngrc.planning import settings
from kernel_ngrc.planning.resources import Need, is_cheap, need_of
from kernel_ngrc.planning.runs import Run, runs_of
from kernel_ngrc.sources.simulation import Simulation

_DEFAULTS = "defaults"  # the job of the rows that share the default searches
_JOBS = 16  # that the cheap pieces of one folder are spread over, to keep the cores busy
_MOST_PIECES = 16  # in one job


class Job(NamedTuple):
    """All of it is plain enough for JSON. Paths are from the study's folder."""

    pieces: dict[str, tuple[str, dict[str, list[str]]]]  # by name: settings as JSON, and files
    inputs: list[str]  # the outputs of other jobs, which hold those files
    user_files: list[str]  # an edit to one of which re-runs it
    need: Need


class Piece(NamedTuple):
    folder: str
    prefix: str
    settings: str
    files: dict[str, list[str]]
    runs: list[Run]  # that it serves

    @property
    def name(self) -> str:
        return self.prefix + _hash([self.settings, self.files])

    @property
    def path(self) -> str:
        """Its result, if it has a job to itself."""
        return f"{self.folder}/{self.name}.{'npz' if self.folder == 'data' else 'json'}"

    @property
    def kind(self) -> str:
        return {"data": "source", "exponents": "data"}.get(self.folder, "study")

    @property
    def user_files(self) -> list[str]:
        first = self.runs[0]
        files = {"source": first.system.source.files(), "data": [], "study": first.model_files}
        return list(map(str, files[self.kind]))


def _hash(value: Any) -> str:
    return sha256(json.dumps(value).encode()).hexdigest()[:12]


def _job(pieces: list[Piece]) -> tuple[str, Job]:
    """Return a job's output, and the job. Several sets of data lie in a folder."""
    first, given = pieces[0], {piece.name: (piece.settings, piece.files) for piece in pieces}
    paths = (path for piece in pieces for paths in piece.files.values() for path in paths)
    inputs = dict.fromkeys("/".join(path.split("/")[:2]) for path in paths)
    sizes, flops = zip(*(need_of(piece.kind, piece.runs) for piece in pieces), strict=True)
    job = Job(given, list(inputs), first.user_files, Need(max(sizes), sum(flops)))
    if len(pieces) == 1:
        return first.path, job
    suffix = "" if first.folder == "data" else ".json"
    return f"{first.folder}/batch-{_hash(list(given))}{suffix}", job


def _assign(pieces: list[Piece], jobs: dict[str, Job]) -> dict[str, tuple[str, int]]:
    """Add jobs for the pieces that have none. Return each one's output and place, by its path."""
    outputs = {(key.rpartition("/")[0], name): key for key in jobs for name in jobs[key].pieces}
    distinct, waiting = {piece.path: piece for piece in pieces}, defaultdict(list)
    for piece in distinct.values():
        if output := outputs.get((piece.folder, piece.name)):
            jobs[output] = jobs[output]._replace(user_files=piece.user_files)
        else:  # the pieces of a job rest on the same files, so none outlives the others' files
            sources = tuple(piece.runs[0].system.source.files())
            waiting[piece.folder, sources, is_cheap(piece.kind, piece.runs)].append(piece)
    for (folder, _, cheap), alike in waiting.items():
        size = min(_MOST_PIECES, ceil(len(alike) / _JOBS)) if cheap else 1
        for first in range(0, len(alike), size):
            output, job = _job(alike[first : first + size])
            jobs[output] = job
            outputs |= {(folder, name): output for name in job.pieces}
    found = {path: outputs[piece.folder, piece.name] for path, piece in distinct.items()}
    return {
        path: (output, list(jobs[output].pieces).index(distinct[path].name))
        for path, output in found.items()
    }


def plan_study(name: str, folder: Path, study: Study, jobs: dict[str, Job]) -> dict[str, Any]:
    """Add a study's jobs to those that have run, and describe where its results will lie."""
    rows = [
        list(runs_of(name, folder.name, each.system, folder.parents[1])) for each in study.settings
    ]
    draws = [
        [_draw(setting, runs, repeat) for repeat in study.repeats]
        for setting, runs in zip(study.settings, rows, strict=True)
    ]
    exponents = list(map(_exponent, rows))
    placed = _assign([piece for pieces in draws + exponents for piece in pieces], jobs)

    def data_file(draw: Piece) -> str:
        output, _ = placed[draw.path]
        return output if output == draw.path else f"{output}/{draw.name}.npz"

    data = [list(map(data_file, pieces)) for pieces in draws]
    fits: dict[Run, list[Piece]] = defaultdict(list)  # for each repeat
    for runs, paths, exponent in zip(rows, data, exponents, strict=True):
        for repeat, path in zip(study.repeats, paths, strict=True):
            files = {"data": [path], "exponent": [piece.path for piece in exponent]}
            for piece in _fits(runs, repeat, files):
                for run in piece.runs:
                    fits[run].append(piece)
    placed = _assign([piece for pieces in fits.values() for piece in pieces], jobs)

    def result(run: Run, piece: Piece) -> tuple[str, int]:
        output, place = placed[piece.path]
        return output, place * len(piece.runs) + piece.runs.index(run)

    def model(run: Run) -> dict[str, Any]:
        names = {"model": run.model_name, "selection": run.selection, "label": run.label}
        return names | {"recommended": run.auto, "results": [result(run, p) for p in fits[run]]}

    described = [
        {"values": setting.values, "data": paths, "models": list(map(model, runs))}
        for setting, paths, runs in zip(study.settings, data, rows, strict=True)
    ]
    label, overlapping = study.first.label or name, not study.first.source.redraws
    description = {"system": name, "label": label, "overlapping": overlapping}
    return description | {"settings": described, "tested": study.first.metrics.tested}


def _draw(setting: Setting, runs: list[Run], repeat: int) -> Piece:
    draw = {"task": settings.task(setting.system), "repeat": repeat, "move": setting.move(repeat)}
    return Piece("data", f"repeat{repeat}-", json.dumps(draw), {}, runs)


def _exponent(runs: list[Run]) -> list[Piece]:
    """List the estimate of the Lyapunov exponent, if one is needed. Repeats share it."""
    system = runs[0].system
    if system.lyapunov is not None or not system.feedback:
        return []
    if not isinstance(system.source, Simulation):
        return []
    source = system.model_dump_json(include={"source"}, by_alias=True)
    return [Piece("exponents", "", source, {}, runs)]


def _fits(runs: list[Run], repeat: int, files: dict[str, list[str]]) -> Iterator[Piece]:
    """Give each listed row a piece to itself. The default ones share a piece."""
    groups: dict[str, list[Run]] = defaultdict(list)
    for run in runs:
        groups[f"{run.model_slug}.{run.selection}" if run.model else _DEFAULTS].append(run)
    for group, alike in groups.items():
        fit = runs[0].system.model_dump(include={"folds", "warmup", "metrics", "lyapunov"})
        del fit["metrics"]["tested"]  # which only the summary takes
        fit |= {"repeat": repeat, "rows": list(map(_row_settings, alike))}
        yield Piece(f"fits/{group}", f"repeat{repeat}-", json.dumps(fit), files, alike)


def _row_settings(run: Run) -> dict[str, Any]:
    row = {"rollout": settings.rollout(run)}
    if not run.searched:
        return row | {"model": settings.model(run)}
    return row | {"search": settings.search(run)}
