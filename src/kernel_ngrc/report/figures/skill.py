"""Figures of hindcasts: scores by lead, and maps of the truth, the forecast and the skill."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kernel_ngrc.metrics.skill_curves import BASELINE_STYLES, MOST_SHOWN, Curve, draw_skill
from kernel_ngrc.report.figures.panel import WIDTH, Panel, new_figure, plain
from kernel_ngrc.report.rows import distinct_label, lead_unit, scored_rows, variables


def skill(panels: list[Panel]) -> Figure:
    curves = []
    for panel, scores in scored_rows(panels):
        style = {"color": panel.colour, "lw": 2.0 if panel.recommended else 0.8}
        if panel.selection == "baseline":
            style = BASELINE_STYLES.get(panel.model, style)
        curves.append(Curve(distinct_label(panel, panels), scores, style))
    shown = dict(enumerate(variables(panels[0])[:MOST_SHOWN]))
    figure = new_figure(WIDTH, 0.7 + (2.6 if len(shown) == 1 else 1.7) * len(shown))
    draw_skill(figure, curves, shown, lead_unit(panels[0]))
    return figure


def _draw_map(axes: Axes, values: Any, title: str, **colours: Any) -> Any:
    down, across = values.dims
    x, y = (
        values[dim] if values[dim].dtype.kind in "iuf" else range(values.sizes[dim])
        for dim in (across, down)
    )
    axes.set(title=title, facecolor="0.8")
    return axes.pcolormesh(x, y, values, rasterized=True, **colours)


def maps(panels: list[Panel]) -> Figure:
    """Draw the recommended row or else the first, from its last start, at two leads."""
    import xarray as xr

    panel = max(panels, key=lambda panel: panel.recommended)
    grid = panel.data.grid
    found = xr.load_dataset(Path(panel.folder, "hindcasts.nc"))
    assert grid
    # Of a variable with further dimensions, such as depth, the first map is shown.
    found = found.isel(dict.fromkeys(["trajectory", *grid.dims[:-2]], 0), missing_dims="ignore")
    found = found.dropna("start", how="all", subset=["truth"])
    if grid.dims[-2].lower().startswith(("lon", "x")):
        found = found.transpose(..., grid.dims[-1], grid.dims[-2])
    errors, usual = (
        ((found[name] - found["truth"]) ** 2).mean("start") for name in ("forecast", "climatology")
    )
    skills = 1 - errors / usual.where(usual > 0)
    leads = sorted({1, found.sizes["lead"]})
    last = found.isel(start=-1)
    height, width = skills.shape[1:]
    low, high = np.nanquantile(last["truth"].sel(lead=leads), [0.01, 0.99])
    colours = {"cmap": "viridis", "vmin": low, "vmax": high}
    if low < 0 < high:
        colours = {"cmap": "RdBu_r", "vmin": -max(-low, high), "vmax": max(-low, high)}

    figure = new_figure(WIDTH, len(leads) * (0.45 + 2.2 * np.clip(height / width, 0.3, 1)) + 0.9)
    rows = figure.subplots(len(leads), 3, sharex=True, sharey=True, squeeze=False)
    for lead, row in zip(leads, rows, strict=True):
        at = last.sel(lead=lead)
        time = str(at["time"].to_numpy())[:16].removesuffix("T00:00").replace("T", " ")
        _draw_map(row[0], at["truth"], f"Truth, {time}", **colours)
        shown = _draw_map(row[1], at["forecast"], f"{panel.label}, lead {lead}", **colours)
        skill = _draw_map(
            row[2],
            skills.sel(lead=lead),
            f"Skill at lead {lead}, all starts",
            cmap="PRGn",
            vmin=-1,
            vmax=1,
        )
        row[0].set_ylabel(plain(str(skills.dims[-2])))
    for axes in rows[-1]:
        axes.set_xlabel(plain(str(skills.dims[-1])))
    units = f" ({grid.attributes['units']})" if "units" in grid.attributes else ""
    figure.colorbar(
        shown, ax=rows[:, :2], location="bottom", aspect=50, label=plain(grid.name + units)
    )
    figure.colorbar(
        skill, ax=rows[:, 2], location="bottom", aspect=25, label="Skill over climatology"
    )
    return figure
