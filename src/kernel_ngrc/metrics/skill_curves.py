"""Draws scores by lead, for the library's `plot` and the workflow's figure alike."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from kernel_ngrc.data.arrays import Array

MOST_SHOWN = 4  # variables
BASELINE_STYLES: dict[str, dict[str, Any]] = {
    name: {"color": colour, "linestyle": line, "lw": 1.0}
    for name, colour, line in (
        ("persistence", "0.2", ":"),
        ("climatology", "0.2", "--"),
        ("linear", "0.2", "-"),
        ("seasonal", "0.65", "-."),
        ("mean", "0.65", "--"),
        ("analogue", "0.65", "-"),
    )
}
_PANELS = {"rmse": "RMSE", "correlation": "Correlation"}


class Curve(NamedTuple):
    label: str
    scores: dict[str, Array]  # each of shape (leads, variables)
    style: dict[str, Any]


def draw_skill(
    figure: Figure, curves: Sequence[Curve], variables: dict[int, str], unit: str = "steps"
) -> None:
    """Draw a row of panels for each of the variables, which are named by their places."""
    grid = figure.subplots(len(variables), len(_PANELS), sharex=True, squeeze=False)
    for (place, name), row in zip(variables.items(), grid, strict=True):
        for (score, label), axes in zip(_PANELS.items(), row, strict=True):
            for curve in curves:
                values = curve.scores[score][:, place]
                style = {"marker": "o" if len(values) == 1 else ""} | curve.style
                axes.plot(np.arange(1, len(values) + 1), values, label=curve.label, **style)
            axes.set_ylabel(f"{label} of {name}")
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        # A model that runs away must not flatten the others.
        worst = [np.fmax.reduce(curve.scores["rmse"][:, place]) for curve in curves]
        if top := [own for own in worst if 0 < own < np.inf]:
            row[0].set_ylim(0, 1.05 * min(max(top), 2 * np.median(top)))
    for axes in grid[-1]:
        axes.set_xlabel(f"Lead, in {unit}")
