"""The bifurcation diagram of each model, beside that of the equations."""

from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kernel_ngrc.report.bifurcation import REGIMES, Swept, tipping_points
from kernel_ngrc.report.figures.panel import Panel, limits_around, model_colours, page
from kernel_ngrc.report.figures.style import TRUTH, WIDTH, legend, plain

_VARIABLES = 3
_SHADES = {"leaves": "#F3D3B5", "diverges": "#D9D9D9"}
_TRAINED: dict[str, Any] = {"color": "#009E73", "linestyle": ":", "lw": 1.0, "zorder": 1}
_TIP: dict[str, Any] = {"color": "#D55E00", "lw": 1.0}


def _points(swept: Swept, variable: int) -> list[tuple[float, float]]:
    shown = (outcome for outcome in swept["outcomes"] if outcome["marks"])
    return [(outcome["value"], mark) for outcome in shown for mark in outcome["marks"][variable]]


def _shade(axes: Axes, swept: Swept) -> None:
    """Shade each run of values that has no attractor, up to halfway to its neighbours or a tip."""
    values = np.array([outcome["value"] for outcome in swept["outcomes"]])
    edges, done = np.r_[values[:1], (values[1:] + values[:-1]) / 2, values[-1:]], 0
    for tip in swept["tips"]:
        if len(values) and values[0] < tip["value"] <= values[-1]:
            edges[np.searchsorted(values, tip["value"])] = tip["value"]
    for regime, alike in groupby(outcome["regime"] for outcome in swept["outcomes"]):
        first, done = done, done + len(list(alike))
        if regime in _SHADES:
            axes.axvspan(edges[first], edges[done], color=_SHADES[regime], lw=0, zorder=0)


def _draw(axes: Axes, swept: Swept, variable: int, colour: str) -> None:
    _shade(axes, swept)
    if points := _points(swept, variable):
        size = np.clip(250 / len(swept["outcomes"]), 0.8, 6)
        axes.plot(*np.transpose(points), ".", color=colour, ms=size, mew=0, rasterized=True)
    for value in swept["trained"]:
        axes.axvline(value, **_TRAINED)
    for value in tipping_points(swept):
        axes.axvline(value, **_TIP)


def _title(label: str, swept: Swept) -> str:
    if "failure" in swept:
        return f"{plain(label)} (failed)"
    tips = " and ".join(f"{value:.5g}" for value in tipping_points(swept))
    return plain(label) + (f": tips at {tips}" if tips else "")


def bifurcation(panels: list[Panel]) -> Figure:
    first, colours = panels[0], model_colours(panels)
    shown = [
        (panel.model_label, panel.finding("bifurcation"), colours[panel.model_label])
        for panel in panels
    ]
    if (true := first.true_finding("bifurcation"))["outcomes"]:
        shown.insert(0, ("The equations", true, TRUTH))
    variables = first.variables(_VARIABLES)
    height = 1.6 if len(variables) > 1 else 2.6
    figure, grid = page(len(variables), len(shown), height, sharex=True, sharey="row")
    figure.set_figwidth(max(figure.get_figwidth(), 0.7 * WIDTH))
    for variable, row in zip(variables, grid, strict=True):
        for (_, swept, colour), axes in zip(shown, row, strict=True):
            _draw(axes, swept, variable, colour)
        marks = [mark for _, swept, _ in shown for _, mark in _points(swept, variable)]
        row[0].set_ylim(limits_around(marks or first.data.truth[:, variable], 0.05))
        name = plain(first.data.names[variable])
        row[0].set_ylabel(f"Turning points of {name}" if true["smooth"] else name)
    for (label, swept, _), column in zip(shown, grid.T, strict=True):
        column[0].set_title(_title(label, swept))
        column[-1].set_xlabel(plain(swept["parameter"]))
        column[-1].margins(x=0.01)

    entries = {"Trained values": _TRAINED}
    if any(tipping_points(swept) for _, swept, _ in shown):
        entries["Tipping point"] = _TIP
    seen = {outcome["regime"] for _, swept, _ in shown for outcome in swept["outcomes"]}
    for regime, shade in _SHADES.items():
        if regime in seen:
            entries[REGIMES[regime].capitalize()] = {"color": shade, "lw": 6}
    legend(figure, entries)
    return figure
