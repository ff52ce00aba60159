"""How long work shows its progress."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from kernel_ngrc.solvers.qr import progress


def progress_bar(description: str, total: float, delay: float = 10) -> Any:
    """Appears after `delay` seconds, with the time left. In a log file it is redrawn seldom."""
    from tqdm import tqdm

    watched = sys.stderr.isatty() or "ipykernel" in sys.modules
    layout = "{desc}: {percentage:3.0f}% |{bar:20}| {elapsed} gone, {remaining} left"
    return tqdm(
        desc=description,
        total=total * (1 + 1e-9),  # which a sum of fractions must not pass
        delay=delay,
        mininterval=1 if watched else 30,
        miniters=0,
        bar_format=layout if watched else f"{layout}\n",
        smoothing=0,
    )


@contextmanager
def showing_rows(title: str) -> Iterator[None]:
    """A bar for each pass of a fit over its rows. A Cholesky factorisation reports nothing."""

    def advance(record: logging.LogRecord) -> bool:
        rows: Any = record.args
        bar.update(rows[0] / rows[1] - bar.n)
        return False  # it is shown, so it need not be logged

    with progress_bar(title, 1) as bar:
        progress.setLevel(logging.DEBUG)
        progress.addFilter(advance)
        try:
            yield
        finally:
            progress.removeFilter(advance)
