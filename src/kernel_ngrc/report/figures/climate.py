"""Figures of long-run behaviour: spectra, distributions and attractors."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.metrics.climate import spectrum
from kernel_ngrc.report.figures.panel import (
    Panel,
    limits_around,
    model_colours,
    page,
    prominent,
    system_grid,
)
from kernel_ngrc.report.figures.style import COLOURS, TRUTH, legend, plain

_ATTRACTOR_POINTS = 15_000


def _shown(panel: Panel, most: int) -> dict[int, str]:
    """Choose the variables on show, and their colours.

    Of more than three, only the `most` prominent are shown.
    """
    count, truth = len(panel.quantities), panel.run.by_quantity(panel.data.truth)
    if panel.data.weights is not None and not panel.data.roles.lattice:
        return dict(zip(panel.variables(3), COLOURS, strict=False))
    return dict(zip(prominent(truth, count if count <= 3 else most), COLOURS, strict=False))


def _name_variables(axes: Axes, panel: Panel, colours: dict[int, str]) -> None:
    entries = {panel.quantities[v]: {"color": colour} for v, colour in colours.items()}
    legend(axes, entries, loc="best", handlelength=1, fontsize=7, labelspacing=0.2)


def spectra(panels: list[Panel]) -> Figure:
    figure, cells = system_grid(panels)
    for panel, axes, first in cells:
        (truth, forecast), clock, colours = panel.run.bridged, panel.data.clock, _shown(panel, 2)
        frequencies, true = spectrum(truth, *panel.run.welch)
        estimated = spectrum(forecast, *panel.run.welch)[1]
        for v, colour in colours.items():
            axes.plot(
                frequencies / clock.step, true[:, v] * clock.step, color=colour, lw=2.5, alpha=0.35
            )
            axes.plot(frequencies / clock.step, estimated[:, v] * clock.step, "--", color=colour)
        axes.set_xlabel(f"Cycles per {clock.unit.removesuffix('s')}")
        if first:
            power = true[:, list(colours)] * clock.step
            if (power := power[power > 0]).size:
                axes.set(
                    yscale="log", ylim=(max(power.min(), 1e-20 * power.max()) / 30, power.max() * 5)
                )
            axes.set_ylabel("Power spectral density")
            _name_variables(axes, panel, colours)
    styles: dict[str, Any] = {"Truth": {"lw": 2.5, "alpha": 0.35}, "Forecast": {"linestyle": "--"}}
    legend(figure, {label: {"color": TRUTH, **style} for label, style in styles.items()})
    return figure


def distributions(panels: list[Panel]) -> Figure:
    figure, cells = system_grid(panels)
    for panel, axes, first in cells:
        truth, forecast = map(panel.run.by_quantity, panel.run.long_run[:2])
        colours, top = _shown(panel, 1), 0.0
        for v, colour in colours.items():
            count = min(50, 2 + int(np.sqrt(len(truth))))
            edges = np.linspace(*limits_around(truth[:, v], 0.1), count + 1)
            # Over all the steps, so that mass which strays off the axis is seen to be missing.
            true, estimated = (
                np.histogram(values[np.isfinite(values)], edges)[0] / (len(values) * np.diff(edges))
                for values in (truth[:, v], forecast[:, v])
            )
            axes.stairs(true, edges, fill=True, color=colour, alpha=0.3)
            axes.stairs(estimated, edges, color=colour)
            top = max(top, 1.4 * true.max(), min(1.05 * estimated.max(), 4 * true.max()))
        axes.set_xlabel(plain(", ".join(panel.quantities[v] for v in colours)))
        axes.set_ylim(0, top if first else max(top, axes.get_ylim()[1]))
        if first:
            axes.set_ylabel("Density")
            if len(colours) > 1:
                _name_variables(axes, panel, colours)
    legend(figure, {"Truth": {"color": TRUTH, "lw": 6, "alpha": 0.3}, "Forecast": {"color": TRUTH}})
    return figure


def attractor(panels: list[Panel]) -> Figure:
    """Draw the first variable against the third or the second.

    A lone variable is set against its past.
    """
    names, pairs = panels[0].data.names, panels[0].run.pairs
    truth = max((pair.truth for pair in pairs), key=len)[:_ATTRACTOR_POINTS]
    centred = truth[:, 0] - truth[:, 0].mean()
    correlation = (
        np.correlate(centred, centred[: len(centred) // 2 + 1]) if centred.any() else [1, 0]
    )
    lag = max(1, int(np.argmax(np.asarray(correlation) < 0.3 * correlation[0])))
    second = min(2, len(names) - 1)

    def plane(paths: list[Array]) -> tuple[Array, Array]:
        gap = np.full((lag, len(names)), np.nan)  # which no line and no lag crosses
        values = np.vstack([piece for path in paths for piece in (path, gap)])[:_ATTRACTOR_POINTS]
        return (values[:, 0], values[:, second]) if second else (values[:-lag, 0], values[lag:, 0])

    figure, (row,) = page(1, 1 + len(panels), 1.7, sharex=True, sharey=True)
    colours = model_colours(panels)
    shown = [("Truth", [pair.truth for pair in pairs], TRUTH)] + [
        (p.long_run_title, [pair.forecast for pair in p.run.long_pairs], colours[p.model_label])
        for p in panels
    ]
    smooth = lag > 2  # a map jumps, and lines between its points would hide them
    for axes, (title, values, colour) in zip(row, shown, strict=True):
        axes.plot(*plane(values), "-" if smooth else ".", color=colour, lw=0.25, ms=1.5, mew=0)
        axes.set(title=title, xlabel=plain(names[0]) + ("" if second else f", {lag} steps earlier"))
    x, y = plane(shown[0][1])
    row[0].set(ylabel=plain(names[second]), xlim=limits_around(x), ylim=limits_around(y))
    return figure
