"""Brings a model of format version 1 up to date, whether it comes from a file or a pickle."""

from dataclasses import fields
from typing import Any

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.labels import Labels
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.recurrences.basis import Basis, Readout
from kernel_ngrc.recurrences.delays import Window


def upgrade(
    kind: type[Basis],
    basis: dict[str, Any],
    readout: Readout,
    history: Array,
    autonomous: bool,
    flat: bool,
    method: str,
) -> dict[str, Any]:
    """Work out the fields of a `Fitted` from those of the old one and of its basis.

    Version 1 knew one trajectory, kept only its inputs, and took every column at every lag.
    """
    if "lags" in basis:
        basis = basis | Window.over((basis["lags"], history.shape[1]))._asdict()
    if "starts" in {field.name for field in fields(kind)}:  # type: ignore[arg-type]
        basis = basis | {"starts": np.zeros(1, np.int64)}
    unknown = np.full((len(history), len(readout.bias)), np.nan)
    return {
        "basis": kind(**basis),
        "readout": readout,
        "history": Trajectory.of(history) if autonomous else Trajectory(unknown, history, False),
        "method": method,
        "labels": Labels(flat=flat),
    }
