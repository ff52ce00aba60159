"""Figures of long-run behaviour: spectra, distributions, attractors and bifurcations."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.patterns import autocorrelation
from kernel_ngrc.report.figures.panel import (
    COLOURS,
    TRUTH,
    Panel,
    grid,
    limits_around,
    plain,
    with_sample_paths,
)
from kernel_ngrc.report.rows import by_system

# Figures of long-run behaviour: spectra, distributions and attractors.


def _each_run(panels: list[Panel], draw: Callable[[Axes, Panel, int, str], None]) -> Figure:
    """Draw a few variables of each run, with a row for each system and a column for each model."""
    systems = by_system(with_sample_paths(panels))
    figure, cells = grid(len(systems), max(map(len, systems)), 1.85, sharey="row")
    for group, row in zip(systems, cells, strict=True):
        first = group[0]
        count = len(first.quantities)
        shown = first.variables(3 if count <= 3 else 2)
        if first.data.roles.lattice:
            shown = list(range(min(3, count)))
        for panel, axes in zip(group, row, strict=False):
            axes.set_title(panel.title.replace(", ", ",\n"))
            for variable, colour in zip(shown, COLOURS, strict=False):
                draw(axes, panel, variable, colour)
        row[0].set_ylabel(f"{first.system_label}\n{row[0].get_ylabel()}")
        for axes in row[1:]:
            axes.set(ylabel="", visible=axes.has_data())
        for place, (variable, colour) in enumerate(zip(shown, COLOURS, strict=False)):
            name = first.quantities[variable]
            corner = (1, 0.92 - 0.1 * place)
            row[0].annotate(name, corner, xycoords="axes fraction", ha="right", color=colour)
    cells[0, 0].plot([], [], color=TRUTH, lw=4, alpha=0.3, label="Truth")
    sampled = all(panel.sampled for panel in panels)
    cells[0, 0].plot([], [], color=TRUTH, label="A sample path" if sampled else "The model's run")
    return figure


def _draw_spectrum(axes: Axes, panel: Panel, variable: int, colour: str) -> None:
    timeline = panel.data.timeline
    frequencies, true, own = panel.run.spectra
    true = true[:, variable] * timeline.step
    own = own[:, variable] * timeline.step
    axes.plot(frequencies / timeline.step, true, color=colour, lw=2.5, alpha=0.3)
    axes.plot(frequencies / timeline.step, own, color=colour, lw=0.7, scaley=False)
    axes.set(
        xlabel=f"Cycles per {timeline.unit.removesuffix('s')}", ylabel="Power spectral density"
    )
    if true.max() > 0:  # the limits hold the truth of every variable so far
        truths = np.concatenate([line.get_ydata() for line in axes.lines[::2]])
        lowest = max(truths[truths > 0].min(), 1e-20 * truths.max())
        axes.set(yscale="log", ylim=(lowest / 30, truths.max() * 5))


def _draw_distribution(axes: Axes, panel: Panel, variable: int, colour: str) -> None:
    truth, path = (panel.run.by_quantity(own)[:, variable] for own in panel.run.long_run[:2])
    edges = np.linspace(*limits_around(truth, 0.1), min(50, 2 + int(np.sqrt(len(truth)))) + 1)
    # Over all the steps, so that mass which strays off the axis is seen to be missing.
    true, own = (
        np.histogram(values[np.isfinite(values)], edges)[0] / (len(values) * np.diff(edges))
        for values in (truth, path)
    )
    axes.stairs(true, edges, fill=True, color=colour, alpha=0.3)
    axes.stairs(own.clip(max=3 * true.max()), edges, color=colour)
    axes.set(xlabel="Value", ylabel="Density")


def spectra(panels: list[Panel]) -> Figure:
    return _each_run(panels, _draw_spectrum)


def distributions(panels: list[Panel]) -> Figure:
    return _each_run(panels, _draw_distribution)


def attractor(panels: list[Panel]) -> Figure:
    """Draw the first variable against the third or the second, or a lone one against its past."""
    first = with_sample_paths(panels)[0]
    names = first.data.names
    truths = [pair.truth for pair in first.run.pairs]
    likeness = autocorrelation([truth[:, :1] - truth[:, :1].mean() for truth in truths])
    lag = max(1, int(np.argmax(likeness < 0.3)))
    second = min(2, len(names) - 1)

    def plane(paths: list[Array]) -> tuple[Array, Array]:
        gap = np.full((lag, len(names)), np.nan)  # which no line and no lag crosses
        values = np.vstack([piece for path in paths for piece in (path, gap)])[:15_000]
        return (values[:, 0], values[:, second]) if second else (values[:-lag, 0], values[lag:, 0])

    figure, (row,) = grid(1, 1 + len(panels), 1.5, sharex=True, sharey=True)
    shown = [("Truth", truths, TRUTH)]
    for panel in panels:
        shown.append((panel.title, [pair.forecast for pair in panel.run.long_pairs], panel.colour))
    style = "-" if lag > 2 else "."  # a map jumps, and lines between its points would hide them
    for axes, (title, paths, colour) in zip(row, shown, strict=True):
        axes.plot(*plane(paths), style, color=colour, lw=0.25, ms=1.5, mew=0)
        axes.set_title(title.replace(", ", ",\n"))
    figure.supxlabel(names[0] if second else f"{names[0]}, {lag} steps earlier", fontsize=8)
    x, y = plane(truths)
    row[0].set(ylabel=names[second], xlim=limits_around(x), ylim=limits_around(y))
    if first.sampled:
        figure.suptitle("Sample paths", fontsize=8)
    return figure


# The bifurcation diagram of each model, beside that of the equations.


Swept = dict[str, Any]  # as steps/bifurcation.py writes it

_SHADES = {"leaves": ("#F3D3B5", "Leaves its attractor"), "diverges": ("#D9D9D9", "Diverges")}


def _draw_diagram(axes: Axes, swept: Swept, variable: int, colour: str) -> None:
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
            _draw_diagram(axes, swept, variable, colour)
            name = first.data.names[variable]
            axes.set(ylabel=f"Turning points of {name}" if true["smooth"] else name, xmargin=0.01)
            axes.set_xlabel(plain(swept["parameter"]))
            axes.label_outer()
        tips = " and ".join(f"{value:.5g}" for value in swept["tipping_points"])
        column[0].set_title(f"{label}: tips at {tips}" if tips else label)
    return figure
