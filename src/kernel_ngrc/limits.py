"""Sizes past which work is refused before anything is allocated. docs/usage.md lists them."""

import os
import resource
from contextlib import suppress
from functools import cache
from pathlib import Path

from kernel_ngrc.errors import FitError, KeyedError

FIT_BYTES = 32e9  # the Gram matrix of 63,000 rows
LEAST_ROWS = 5  # that train, of each trajectory in a config or a search
FEATURES = 20_000
RANK = 1000  # of a fit in extended precision, which stops there and does not fail
CANDIDATES = 100_000  # in one model's search
STUDY_ROWS = 20_000  # settings times repeats times models, of one system
VALUES = 100_000_000  # rows times columns, of a series or a forecast
SITES = 20_000  # of a simulated lattice or field
INTEGRATOR_STEPS = 2_000_000_000
FILE_BYTES = 256 * 2**20  # after decompression
W1_POINTS = 20_000  # of several variables, which are matched in cubic time
EQUATION_LENGTH = 4_000
EQUATION_NESTING = 50


@cache
def cgroup_limits(process: Path = Path("/proc/self")) -> list[int]:
    """Return the memory limits of this process's control group and those above it, in v1 and v2."""
    try:
        groups = [line.split(":", 2) for line in (process / "cgroup").read_text().splitlines()]
        mounts = [line.split() for line in (process / "mountinfo").read_text().splitlines()]
    except OSError:  # not Linux
        return []
    found = []
    for _, controllers, group in groups:
        if controllers and "memory" not in controllers.split(","):
            continue
        kind, name = (
            ("cgroup", "memory.limit_in_bytes") if controllers else ("cgroup2", "memory.max")
        )
        for _, _, _, root, point, *_ in (mount for mount in mounts if mount[-3] == kind):
            # A container may be shown only its own part of the tree.
            below = Path(group).relative_to(root) if Path(group).is_relative_to(root) else Path()
            for folder in (below, *below.parents):
                with suppress(OSError, ValueError):  # no such file, or "max"
                    found.append(int(Path(point, folder, name).read_text()))
    return found


def machine_bytes() -> float:
    """Find the memory that this process may use.

    That is the least of the RAM, `ulimit -v` and the limits of its control groups.
    """
    caps = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), *cgroup_limits()]
    if (address_space := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        caps.append(address_space)
    return min(caps)


def require_memory(needed: float, available: float, what: str, remedy: str) -> None:
    if needed > available:
        raise FitError(
            f"{what} needs {needed / 1e9:,.1f} GB of memory, "
            f"and the limit is {available / 1e9:,.1f} GB. {remedy}"
        )


def require_size(rows: int, columns: int, key: str) -> None:
    if rows * columns > VALUES:
        raise KeyedError(
            key,
            f"{rows:,} samples of {columns:,} variables are over the limit of "
            f"{VALUES:,} values. Take fewer samples.",
        )
