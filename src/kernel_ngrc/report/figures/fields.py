"""Figures of a lattice: pictures in space and time, and the spectrum in space."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from kernel_ngrc.data.lattice import Lattice
from kernel_ngrc.metrics.climate import spatial_spectrum
from kernel_ngrc.report.figures.panel import Panel, model_colours, page
from kernel_ngrc.report.figures.style import TRUTH, WIDTH, legend, new_figure, plain

_VARIABLES = 2  # on show, at most


def _lattice(panel: Panel) -> tuple[Lattice, bool]:
    """Return a panel's lattice, and whether its sites are places and not just counted."""
    lattice = panel.data.roles.lattice
    assert lattice
    return lattice, lattice.spacing != 1


def field(panels: list[Panel]) -> Figure:
    """Draw the truth, and below it each model's forecast and its error on the same scale."""
    panels = sorted(panels, key=lambda panel: not panel.recommended)
    first, (lattice, placed) = panels[0], _lattice(panels[0])
    timescale, names = first.run.timescale, first.quantities[:_VARIABLES]
    longest = max(panel.measured.get("valid_time") or 0 for panel in panels)
    steps = max(100, int(2 * longest / timescale.per_step))
    truth = lattice.fields(first.run.pairs[0].truth[:steps])
    extent = np.array([0, len(truth), -0.5, lattice.sites - 0.5])
    extent *= np.repeat([timescale.per_step, lattice.spacing], 2)

    figure = new_figure(WIDTH, 1.35 * (1 + len(panels)) * len(names) + 0.3)
    blocks = figure.subplots(len(names) * (1 + len(panels)), 2, sharex=True, sharey=True)
    for v, (name, grid) in enumerate(zip(names, np.split(blocks, len(names)), strict=True)):
        low, high = np.quantile(truth[:, v], [0.002, 0.998])
        shared: dict[str, Any] = {"origin": "lower", "aspect": "auto", "extent": tuple(extent)}
        values = shared | {"cmap": "viridis", "vmin": low, "vmax": high}
        errors = shared | {"cmap": "RdBu_r", "vmin": (low - high) / 2, "vmax": (high - low) / 2}
        pictures = [grid[0, 0].imshow(truth[:, v].T, **values)]
        grid[0, 0].set_title(f"{plain(first.system_label)}: the true {plain(name)}")
        for panel, (left, right) in zip(panels, grid[1:], strict=True):
            pair = panel.run.pairs[0]
            path = lattice.fields(pair.forecast[:steps])[:, v]
            left.imshow(path.T, **values)
            pictures[1:] = [right.imshow((path - truth[:, v]).T, **errors)]
            left.set_title(panel.title)
            right.set_title(f"{panel.title}: error")
            right.axvline(panel.run.valid_time([pair])[0], color=TRUTH, linestyle=":")
        grid[0, 1].set_axis_off()
        for picture, label, height in zip(pictures, [name, "Error"], (0.8, 0.3), strict=True):
            bar = grid[0, 1].inset_axes((0.2, height, 0.7, 0.1))
            figure.colorbar(picture, bar, orientation="horizontal")
            bar.set_ylabel(plain(label), rotation=0, ha="right", va="center")
        for axes in grid[:, 0]:
            axes.set_ylabel("x" if placed else "Site")
    for axes in blocks[-1]:
        axes.set_xlabel(first.time_label(first.data.tests[0]))
    return figure


def wavenumbers(panels: list[Panel]) -> Figure:
    (lattice, placed), colours = _lattice(panels[0]), model_colours(panels)
    names = panels[0].quantities[:_VARIABLES]
    figure, (row,) = page(1, len(names), 2.6)
    figure.set_figwidth(WIDTH * (1 if len(names) > 1 else 0.7))
    numbers = 2 * np.pi * np.fft.rfftfreq(lattice.sites, lattice.spacing)[1:]
    styles: dict[str, dict[str, Any]] = {"Truth": {"color": TRUTH, "lw": 3, "alpha": 0.35}}
    styles |= {panel.title: {"color": colours[panel.model_label], "lw": 0.8} for panel in panels}
    paths = [panels[0].run.whole.truth, *(panel.run.long_run.forecast for panel in panels)]
    spectra = [spatial_spectrum(path, lattice) for path in paths]
    for v, (name, axes) in enumerate(zip(names, row, strict=True)):
        for power, style in zip(spectra, styles.values(), strict=False):
            axes.plot(numbers, power[v], **style)
        if (top := spectra[0][v].max()) > 0:
            axes.set(yscale="log", ylim=(max(spectra[0][v].min(), 1e-20 * top) / 3, 3 * top))
        axes.set_title(f"{plain(panels[0].system_label)}: {plain(name)}")
        axes.set_xlabel("Wavenumber" if placed else "Wavenumber (radians a site)")
    row[0].set_ylabel("Mean power")
    legend(figure, styles)
    return figure
