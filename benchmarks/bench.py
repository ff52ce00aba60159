"""What the benchmarks share: the paper's data, a timer, and a check that one thread is in use."""

import platform
from collections.abc import Callable
from pathlib import Path
from timeit import repeat

from threadpoolctl import threadpool_info, threadpool_limits

from kernel_ngrc.config.root import load_config
from kernel_ngrc.config.system import System
from kernel_ngrc.data.arrays import Array

CONFIG = Path(__file__).parents[1] / "config/config.yaml"


def paper_system(name: str) -> System:
    return load_config([], {}, CONFIG).systems[name]


def paper_series(name: str, samples: int | None = None) -> Array:
    source = paper_system(name).source
    return source.model_copy(update={"samples": samples} if samples else {}).record()[0].values


def best_time(work: Callable[[], object], repeats: int = 5) -> float:
    return min(repeat(work, number=1, repeat=repeats))


def use_one_thread() -> None:
    """Call after the imports, which load the libraries that it limits."""
    threadpool_limits(1)
    blas = {f"{pool['internal_api']} {pool['version']}" for pool in threadpool_info()}
    print(f"One thread, {platform.machine()}, {', '.join(sorted(blas))}")
