"""The `choose` step."""

import json
from collections.abc import Sequence
from typing import Any

from kernel_ngrc.selection.choice import choose
from kernel_ngrc.storage.files import PathLike, read_arrays, read_json


def gather(
    shares: Sequence[PathLike], recommended: Sequence[PathLike]
) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """The contents of cv.csv and chosen.json. An `auto` row's model file says what it chose."""
    rows, choice = choose(list(map(read_json, shares)))
    for path in recommended:  # read by hand, since to load it would take the estimators' imports
        header = json.loads(read_arrays(path)["header"])
        choice = header["auto"]["choice"] if "auto" in header else {"failure": header["failure"]}
    return rows, choice
