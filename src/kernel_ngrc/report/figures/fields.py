"""Figures of a lattice: pictures in space and time, and the spectrum in space."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from kernel_ngrc.metrics.climate import spatial_spectrum
from kernel_ngrc.report.figures.panel import TRUTH, Panel, grid

_VARIABLES = 2  # on show, at most


def field(panels: list[Panel]) -> Figure:
    """Draw the truth, and below it each model's forecast and its error on the same scale."""
    first = panels[0]
    lattice = panels[0].data.roles.lattice
    assert lattice
    per_step = first.run.timescale.per_step
    names = first.quantities[:_VARIABLES]
    longest = max(panel.measured.get("valid_time") or 0 for panel in panels)
    steps = max(100, int(2 * longest / per_step))
    truths = lattice.fields(first.run.pairs[0].truth[:steps])
    extent = 0, len(truths) * per_step, 0, lattice.sites * lattice.spacing
    shared: dict[str, Any] = {"origin": "lower", "aspect": "auto", "extent": extent}
    figure, cells = grid(len(names) * (1 + len(panels)), 2, 1.3, sharex=True, sharey=True)
    for variable, block in enumerate(np.split(cells, len(names))):
        truth = truths[:, variable].T
        low, high = np.quantile(truth, [0.002, 0.998])
        values = shared | {"cmap": "viridis", "vmin": low, "vmax": high}
        errors = shared | {"cmap": "RdBu_r", "vmin": (low - high) / 2, "vmax": (high - low) / 2}
        figure.colorbar(block[0, 0].imshow(truth, **values), ax=block[:, 0], aspect=40)
        block[0, 0].set_title(f"{first.system_label}: the true {names[variable]}")
        block[0, 1].set_axis_off()
        for panel, (left, right) in zip(panels, block[1:], strict=True):
            pair = panel.run.pairs[0]
            path = lattice.fields(pair.forecast[:steps])[:, variable].T
            left.imshow(path, **values)
            left.set_title(panel.title)
            image = right.imshow(path - truth, **errors)
            right.set_title("Its error")
            right.axvline(panel.run.valid_time([pair])[0], color=TRUTH, ls=":", label="Valid time")
        figure.colorbar(image, ax=block[:, 1], aspect=40)
    figure.supxlabel(first.time_label, fontsize=8)
    figure.supylabel("Site" if lattice.spacing == 1 else "x", fontsize=8)
    return figure


def wavenumbers(panels: list[Panel]) -> Figure:
    first = panels[0]
    lattice = panels[0].data.roles.lattice
    assert lattice
    names = first.quantities[:_VARIABLES]
    figure, (row,) = grid(1, len(names), 2.6)
    numbers = 2 * np.pi * np.fft.rfftfreq(lattice.sites, lattice.spacing)[1:]
    for variable, axes in enumerate(row):
        true = spatial_spectrum(first.run.long_run.truth, lattice)[variable]
        axes.plot(numbers, true, color=TRUTH, lw=3, alpha=0.35, label="Truth")
        for panel in panels:
            power = spatial_spectrum(panel.run.long_run.forecast, lattice)[variable]
            axes.plot(numbers, power, color=panel.colour, lw=0.8, label=panel.title)
        if true.max() > 0:
            axes.set(yscale="log", ylim=(max(true.min(), 1e-20 * true.max()) / 3, 3 * true.max()))
        axes.set_title(f"{first.system_label}: {names[variable]}")
        axes.set_xlabel("Wavenumber (radians a site)" if lattice.spacing == 1 else "Wavenumber")
    row[0].set_ylabel("Mean power")
    return figure
