"""Choose the table of `Auto`, greedily, for its errors and its cost."""

import argparse
import os
import pickle
from collections import Counter
from collections.abc import Iterator
from multiprocessing import Pool
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from benchmarks.corpus.problem import Problem
from benchmarks.corpus.sources import expand, problem_of
from benchmarks.corpus.tasks import ROOT, read_tasks
from benchmarks.portfolio.evidence import Evidence, gather
from benchmarks.portfolio.pool import POOL
from benchmarks.portfolio.simulations import SIMULATIONS

SHORT = 5  # one in so many of the short series is a task
FIXED_COST = 0.003  # of any entry, as a share of the whole pool's time
EVIDENCE: dict[tuple[str, str], Evidence] = {}  # which the processes of a pool inherit

Key = tuple[str, str]  # a group and a task


def problems(folder: Path) -> Iterator[tuple[Key, Problem]]:
    """Yield the tasks of the corpus but for its lattices, and the simulations."""
    for row in read_tasks():
        for task in expand(row)[::SHORT] if row.group != "lattices" else ():
            yield (task.group, task.name), problem_of(task, folder)
    for name, simulate in SIMULATIONS.items():
        for seed in (0, 1):
            yield ("simulated", f"{name}_{seed}"), simulate(np.random.default_rng(seed))


def keep(task: tuple[Path, Problem]) -> None:
    path, problem = task
    if not path.exists():
        path.write_bytes(pickle.dumps(gather(problem)))


def error_of(asked: tuple[Key, list[str]]) -> float:
    key, table = asked
    return EVIDENCE[key].error(table)


def errors(pool: Pool, keys: list[Key], table: list[str]) -> pd.Series:
    return pd.Series(pool.map(error_of, [(key, table) for key in keys], 2), keys, float)


def cost_of(name: str, key: Key) -> float:
    tried = EVIDENCE[key].tried
    return tried[name].seconds / sum(own.seconds for own in tried.values())


def choose(pool: Pool, keys: list[Key], count: int) -> Iterator[str]:
    """Yield, again and again, the entry that lowers the errors most for its cost.

    A group counts by the root of its size. An error counts by its log beside that of the whole
    pool, and for less where it is many times that. An entry's worth mostly falls as the table
    grows, so only the best are judged again.
    """
    sizes = Counter(group for group, _ in keys)
    weights = pd.Series({key: sizes[key[0]] ** -0.5 for key in keys})
    names, table = list(map(repr, POOL)), []
    least, now = errors(pool, keys, names), errors(pool, keys, [])

    def judge(name: str) -> tuple[float, pd.Series]:
        tried = [key for key in keys if name in EVIDENCE[key].tried]
        found = errors(pool, tried, [*table, name])
        gains = np.arcsinh((now - least)[tried]) - np.arcsinh(found - least[tried])
        cost = sum(weights[key] * cost_of(name, key) for key in tried) / weights.sum()
        return (weights[tried] * gains).sum() / (FIXED_COST + cost), found

    worth = dict.fromkeys(names, np.inf)
    while len(table) < count:
        fresh: dict[str, pd.Series] = {}
        while (best := max(worth, key=worth.__getitem__)) not in fresh:
            worth[best], fresh[best] = judge(best)
        if worth.pop(best) <= 0:
            return
        now.update(fresh[best])
        table.append(best)
        yield best


def check(pool: Pool, parts: dict[str, list[Key]], table: list[str]) -> None:
    """Print each group's errors over those of the whole pool, for ever more of the table."""
    for part, keys in parts.items():
        least = errors(pool, keys, list(map(repr, POOL)))
        counts = sorted({0, len(table) // 3, 2 * len(table) // 3, len(table)})
        logs = pd.DataFrame({count: errors(pool, keys, table[:count]) - least for count in counts})
        print(f"\nThe tasks that {part}, by the number of entries")
        print(np.exp(logs.groupby(lambda key: key[0]).mean()).round(2).to_string())


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.portfolio", description=__doc__)
    parser.add_argument("folder", type=Path, help="that holds the measured data")
    parser.add_argument("--count", type=int, default=45, help="the most entries")
    parser.add_argument("--check", action="store_true", help="choose on half, and test on the rest")
    parser.add_argument("--cache", type=Path, default=ROOT / "results/portfolio")
    options = parser.parse_args()
    options.cache.mkdir(parents=True, exist_ok=True)
    threadpool_limits(1)

    tasks = {
        key: (options.cache / f"{'.'.join(key)}.pkl", own) for key, own in problems(options.folder)
    }
    with Pool(os.cpu_count()) as pool:
        list(tqdm(pool.imap_unordered(keep, tasks.values()), "Trying the pool", len(tasks)))
    EVIDENCE.update({key: pickle.loads(path.read_bytes()) for key, (path, _) in tasks.items()})

    keys = list(tasks)
    parts = {"chose": keys[::2], "did not choose": keys[1::2]} if options.check else {"chose": keys}
    table = []
    with Pool(os.cpu_count()) as pool:
        for name in choose(pool, parts["chose"], options.count):
            print(f"    {name},", flush=True)
            table.append(name)
        check(pool, parts, table)


if __name__ == "__main__":
    main()
