"""The bifurcation diagram of each model, beside that of the equations."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kernel_ngrc.report.figures.panel import Panel
from kernel_ngrc.report.figures.style import TRUTH, grid, plain

Swept = dict[str, Any]  # as steps/bifurcation.py writes it

_SHADES = {"leaves": ("#F3D3B5", "Leaves its attractor"), "diverges": ("#D9D9D9", "Diverges")}


def _draw(axes: Axes, swept: Swept, variable: int, colour: str) -> None:
    outcomes = swept["outcomes"]
    values = [outcome["value"] for outcome in outcomes]
    for regime, (shade, label) in _SHADES.items():
        where = np.array([outcome["regime"] == regime for outcome in outcomes])
        if where.any():
            across: Any = {"transform": axes.get_xaxis_transform(), "step": "mid", "lw": 0}
            axes.fill_between(values, where, color=shade, label=label, **across)
    marked = (outcome for outcome in outcomes if outcome["marks"])
    points = [(own["value"], mark) for own in marked for mark in own["marks"][variable]]
    size = np.clip(250 / max(1, len(outcomes)), 0.8, 6)
    axes.plot(*np.reshape(points, (-1, 2)).T, ".", color=colour, ms=size, mew=0, rasterized=True)
    for value in swept["trained"]:
        axes.axvline(value, color="#009E73", linestyle=":", label="Trained values")
    for value in swept["tipping_points"]:
        axes.axvline(value, color="#D55E00", label="Tipping point")


def bifurcation(panels: list[Panel]) -> Figure:
    first = panels[0]
    true = panels[0].findings("bifurcation")[1]
    shown = [("The equations", true, TRUTH)] if true["outcomes"] else []
    shown += [(panel.title, panel.findings("bifurcation")[0], panel.colour) for panel in panels]
    variables = first.variables(3)
    height = 1.6 if len(variables) > 1 else 2.6
    figure, cells = grid(len(variables), len(shown), height, sharex=True, sharey="row")
    for (label, swept, colour), column in zip(shown, cells.T, strict=True):
        for variable, axes in zip(variables, column, strict=True):
            _draw(axes, swept, variable, colour)
            name = first.data.names[variable]
            axes.set(ylabel=f"Turning points of {name}" if true["smooth"] else name, xmargin=0.01)
            axes.set_xlabel(plain(swept["parameter"]))
            axes.label_outer()
        tips = " and ".join(f"{value:.5g}" for value in swept["tipping_points"])
        column[0].set_title(f"{label}: tips at {tips}" if tips else label)
    return figure
