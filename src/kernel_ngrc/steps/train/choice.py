"""The `choose` step."""

from collections.abc import Sequence
from typing import Any

from kernel_ngrc.selection.choice import choose, trial_table
from kernel_ngrc.selection.trials import Record
from kernel_ngrc.storage.files import PathLike, read_json


def gather(paths: Sequence[PathLike]) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """Make the contents of cv.csv and chosen.json. A default search has chosen already."""
    shares = [read_json(path) for path in paths]
    records = [Record.from_plain(plain) for share in shares for plain in share["records"]]
    return trial_table(records), shares[0].get("choice") or choose(records)
