"""The `choose` step."""

from collections.abc import Sequence
from typing import Any

from kernel_ngrc.errors import FitError
from kernel_ngrc.selection.auto import Auto, load
from kernel_ngrc.selection.choice import choose
from kernel_ngrc.storage.files import PathLike, read_json


def gather(
    shares: Sequence[PathLike], recommended: Sequence[PathLike]
) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """The contents of cv.csv and chosen.json. An `auto` row's model file says what it chose."""
    rows, choice = choose(list(map(read_json, shares)))
    try:
        models = [model for model in map(load, recommended) if isinstance(model, Auto)]
    except FitError as error:
        return rows, {"failure": str(error)}
    return rows, models[0].choice if models else choice
