"""How long work shows its progress."""

import sys
from typing import Any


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
