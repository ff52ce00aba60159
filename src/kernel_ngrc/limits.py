"""Sizes past which work is refused before anything is allocated. docs/usage.md lists them."""

import os
import resource
from pathlib import Path

from kernel_ngrc.errors import FitError

FIT_BYTES = 32e9  # the Gram matrix of 63,000 rows
LEAST_ROWS = 10  # that train, of each trajectory in a search or a config
FEATURES = 20_000
CANDIDATES = 100_000  # in one model's search
VALUES = 100_000_000  # rows times columns, of a series or a forecast
INTEGRATOR_STEPS = 2_000_000_000
FILE_BYTES = 256 * 2**20  # after decompression
EQUATION_LENGTH = 4_000
EQUATION_NESTING = 50


def machine_bytes() -> float:
    """The memory this process may use: the least of the RAM, `ulimit -v` and its container's."""
    caps = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    if (address_space := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        caps.append(address_space)
    container = Path("/sys/fs/cgroup/memory.max")
    if container.exists() and (text := container.read_text().strip()).isdigit():
        caps.append(int(text))
    return min(caps)


def require_memory(needed: float, available: float, what: str, remedy: str) -> None:
    if needed > available:
        raise FitError(
            f"{what} needs {needed / 1e9:,.1f} GB of memory, "
            f"and the limit is {available / 1e9:,.1f} GB. {remedy}"
        )
