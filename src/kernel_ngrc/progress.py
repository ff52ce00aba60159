"""The progress bar of a stage that takes long."""

import sys
from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

PATIENCE = 3  # seconds before a bar appears

Item = TypeVar("Item")


def progress(items: Iterable[Item], description: str, total: int | None = None) -> Iterable[Item]:
    """Count the items as they are taken. In a log file, the bar is redrawn seldom."""
    watched = sys.stderr.isatty() or "ipykernel" in sys.modules
    return tqdm(
        items, description, total, leave=False, delay=PATIENCE, mininterval=0.5 if watched else 30
    )
