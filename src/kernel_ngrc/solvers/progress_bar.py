"""The progress bar of a search or a fit."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from kernel_ngrc.solvers.progress import listening

PATIENCE = 3  # seconds before the library's bar appears
_LAYOUT = "{desc}: {percentage:3.0f}% |{bar:20}| {elapsed} gone, {remaining} left"


@contextmanager
def showing_progress(description: str, delay: float = 10) -> Iterator[Any]:
    """Show what the block reports, once it has run for `delay` seconds. This yields the bar.

    In a log file, the bar is redrawn seldom and on lines of its own.
    """
    from tqdm import tqdm

    watched = sys.stderr.isatty() or "ipykernel" in sys.modules
    bar = tqdm(
        desc=description,
        total=1,
        delay=delay,
        mininterval=0.5 if watched else 30,
        miniters=0,
        bar_format=_LAYOUT if watched else f"{_LAYOUT}\n",
        smoothing=0,
    )

    def advance(fraction: float) -> None:
        bar.n = max(bar.n, min(fraction, 1))
        bar.update(0)

    with bar, listening(advance):
        yield bar
