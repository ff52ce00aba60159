"""How values are written for people, and how a stage that takes long shows its progress."""

import json
import re
import sys
from collections.abc import Iterable
from itertools import groupby
from math import isnan
from typing import Any, TypeVar

from tqdm import tqdm

PATIENCE = 3  # seconds before a bar appears

Item = TypeVar("Item")


def progress(items: Iterable[Item], description: str, total: int | None = None) -> Iterable[Item]:
    """Count the items as they are taken. In a log file, the bar is redrawn seldom."""
    watched = sys.stderr.isatty() or "ipykernel" in sys.modules
    return tqdm(
        items, description, total, leave=False, delay=PATIENCE, mininterval=0.5 if watched else 30
    )


def brief(value: Any) -> str:
    """Write a value as a config would.

    Four or more consecutive whole numbers become a range, such as 0-24.
    """
    if isinstance(value, list) and all(isinstance(item, int) for item in value):
        pairs = groupby(enumerate(value), key=lambda pair: pair[1] - pair[0])
        runs = ([str(item) for _, item in run] for _, run in pairs)
        texts = (f"{run[0]}-{run[-1]}" if len(run) > 3 else ", ".join(run) for run in runs)
        return f"[{', '.join(texts)}]"
    if callable(value):
        return str(getattr(value, "__name__", "a function"))
    return f"{value:g}" if isinstance(value, float) else json.dumps(value).strip('"')


def number(value: float | None, digits: int = 3) -> str:
    """Format a number to `digits` significant digits.

    One below a million keeps all its whole digits, and so does a count.
    """
    if value is None or isnan(value):
        return "\N{EN DASH}"
    if 10**digits - 0.5 <= abs(value) < 1e6 or value == 0 or isinstance(value, int):
        return f"{value:.0f}"
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:#.{digits}g}").rstrip(".").replace("inf", "∞")
