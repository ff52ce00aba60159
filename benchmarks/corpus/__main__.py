"""Score `Auto` on the corpus, beside baselines and peers. docs/corpus.md is the manual."""

import argparse
import os
import sys
from pathlib import Path

import pandas as pd

from benchmarks.corpus import report
from benchmarks.corpus.contestants import CONTESTANTS
from benchmarks.corpus.runner import Entrant, Runner
from benchmarks.corpus.sources import Unavailable, expand, files_of
from benchmarks.corpus.tasks import ROOT, TABLE, Task, read_tasks


def parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks.corpus", description=__doc__)
    usual = [name for name, contestant in CONTESTANTS.items() if contestant.usual]
    add = parser.add_argument
    add("folder", type=Path, nargs="?", default=Path(), help="that holds the measured data")
    add("--quick", action="store_true", help="only the tasks that the table marks as quick")
    add("--only", nargs="+", metavar="NAME", help="only these groups, or tasks of the table")
    add("--run", nargs="+", choices=CONTESTANTS, default=usual, help="the contestants")
    add("--against", type=Path, help="another checkout, or a file that --store wrote")
    add("--store", type=Path, metavar="CSV", help="write every task's results to this file")
    add("--peers", metavar="PYTHON", help="a Python with the peers that this one lacks")
    add("--jobs", type=int, default=os.cpu_count(), help="the tasks that run at a time")
    add("--cache", type=Path, default=ROOT / "results/corpus", help="where results are kept")
    add("--table", type=Path, default=TABLE, help="another table of tasks")
    options = parser.parse_args(arguments)
    against = options.against
    if against and not (against.is_file() or (against / "src/kernel_ngrc").is_dir()):
        parser.error(f"{against} is neither a checkout nor a file that --store wrote.")
    known = {name for task in read_tasks(options.table) for name in (task.group, task.name)}
    if unknown := set(options.only or ()) - known:
        parser.error(f"{options.table} has no group or task {', '.join(sorted(unknown))}.")
    return options


def choose_tasks(options: argparse.Namespace) -> list[Task]:
    """List the tasks that are asked for, and say which of them cannot run here."""
    chosen, missing = [], {}
    for task in read_tasks(options.table):
        if options.only and not {task.group, task.name} & set(options.only):
            continue
        try:
            files_of(task, options.folder)
            chosen += [own for own in expand(task) if own.quick or not options.quick]
        except Unavailable as error:
            missing.setdefault(task.group, []).append(error)
    for group, errors in missing.items():
        print(f"Left out {len(errors)} of {group}: {errors[0]}.", file=sys.stderr)
    return chosen


def choose_entrants(options: argparse.Namespace) -> list[Entrant]:
    entrants = []
    for name in options.run:
        pythons = filter(None, [sys.executable, options.peers])
        possible = (Entrant(name, name, python=python) for python in pythons)
        if entrant := next((own for own in possible if own.is_installed()), None):
            entrants.append(entrant)
        else:
            package = CONTESTANTS[name].package
            print(f"Left out {name}: give --peers a Python with {package}.", file=sys.stderr)
    if options.against and options.against.is_dir():
        entrants.insert(1, Entrant("earlier", "auto", options.against))
    return entrants


def main(arguments: list[str] | None = None) -> None:
    options = parse(arguments)
    runner = Runner(options.folder, options.cache)
    results = runner.run(choose_tasks(options), choose_entrants(options), options.jobs)
    if not results:
        sys.exit("There is nothing to run.")
    table = report.table_of(results)
    if options.store:
        table[report.COLUMNS].to_csv(options.store, index=False, float_format="%.6g")
    if options.against and options.against.is_file():
        stored = pd.read_csv(options.against).query("entrant == 'auto'")
        stored = stored.merge(table[["group", "task"]].drop_duplicates())
        table = pd.concat([table, stored.assign(entrant="earlier")], ignore_index=True)
    report.show(table)


if __name__ == "__main__":
    main()
