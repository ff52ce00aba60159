"""Gives each task to each entrant, and keeps every result as soon as it is known.

A result's file is named by a hash of the problem and of the code that answered. So a run that was
stopped goes on where it was, and an edit repeats only what it may have changed.
"""

import json
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import Any

from tqdm import tqdm

from benchmarks.corpus.contestants import CONTESTANTS, Contestant
from benchmarks.corpus.sources import files_of, problem_of
from benchmarks.corpus.tasks import ROOT, Task
from kernel_ngrc.storage.files import atomic, write_text

HERE = Path(__file__).parent
ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}

Result = dict[str, Any]


def _digest(text: str, files: Iterable[Path]) -> str:
    found = sha256(text.encode())
    for path in files:
        found.update(path.read_bytes())
    return found.hexdigest()[:16]


@dataclass(frozen=True)
class Entrant:
    """A contestant, with the Python and the checkout that run it."""

    label: str
    name: str
    checkout: Path = ROOT
    python: str = sys.executable

    @property
    def contestant(self) -> Contestant:
        return CONTESTANTS[self.name]

    @cached_property
    def stamp(self) -> str:
        module = self.contestant.maker.partition(":")[0]
        files = [HERE / f"{name}.py" for name in (module, "measures", "problem")]
        if self.contestant.is_ours:
            files += sorted((self.checkout / "src").rglob("*.py"))
        return _digest(self.name, files)

    def is_installed(self) -> bool:
        package = self.contestant.package
        check = f"import importlib.util, sys; sys.exit(not importlib.util.find_spec({package!r}))"
        return not package or subprocess.run([self.python, "-c", check]).returncode == 0

    def start(self) -> "subprocess.Popen[str]":
        path = os.pathsep.join([str(self.checkout.resolve() / "src"), str(ROOT)])
        return subprocess.Popen(
            [self.python, "-m", "benchmarks.corpus.worker", self.name],
            env=os.environ | ONE_THREAD | {"PYTHONPATH": path, "TQDM_DISABLE": "1"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )


class Runner:
    def __init__(self, folder: Path, cache: Path) -> None:
        self.folder, self.cache = folder, cache
        self.workers: dict[tuple[int, Entrant], subprocess.Popen[str]] = {}  # by thread
        self.preparing = threading.Lock()  # so that tasks of one system share its simulation
        cache.mkdir(parents=True, exist_ok=True)

    def run(self, tasks: list[Task], entrants: list[Entrant], jobs: int) -> list[Result]:
        """Run `jobs` tasks at a time. A task's entrants take turns, so they meet the same load."""
        pool = ThreadPoolExecutor(jobs)
        try:
            # The table ends with its longest tasks, which should not run alone at the end.
            found = pool.map(lambda task: self._results(task, entrants), tasks[::-1])
            each = list(tqdm(found, "Tasks", len(tasks), disable=None))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            for worker in list(self.workers.values()):
                with worker:
                    worker.kill()
        return [result for results in each[::-1] for result in results]

    def _results(self, task: Task, entrants: list[Entrant]) -> list[Result]:
        code = [HERE / "sources.py", HERE / "problem.py"]
        key = _digest(repr(task._replace(quick="")), files_of(task, self.folder) + code)
        results = []
        for entrant in entrants:
            if entrant.contestant.enters(task.group, task.name):
                path = self.cache / f"{key}.{entrant.stamp}.json"
                if not path.exists():
                    write_text(path, self._ask(entrant, self._problem(task, key)))
                names = {"group": task.group, "task": task.name, "entrant": entrant.label}
                results.append(names | {"measure": task.measure} | json.loads(path.read_text()))
        return results

    def _problem(self, task: Task, key: str) -> Path:
        path = self.cache / f"{key}.pickle"
        with self.preparing:
            if not path.exists():
                with atomic(path) as stream:
                    pickle.dump(problem_of(task, self.folder), stream)
        return path.resolve()

    def _ask(self, entrant: Entrant, problem: Path) -> str:
        key = threading.get_ident(), entrant
        if key not in self.workers:
            self.workers[key] = entrant.start()
        worker = self.workers[key]
        print(problem, file=worker.stdin, flush=True)
        if not (result := worker.stdout.readline()):
            raise RuntimeError(f"The process of {entrant.label} ended. Its error is above.")
        return result
