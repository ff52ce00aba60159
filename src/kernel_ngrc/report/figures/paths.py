"""Figures against time: forecasts, the growth of their errors, and the future."""

from itertools import product
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.splits import Split
from kernel_ngrc.report.figures.panel import Panel, limits_around, model_colours, page
from kernel_ngrc.report.figures.style import TRUTH, WIDTH, legend, new_figure, plain
from kernel_ngrc.report.rows import by_system
from kernel_ngrc.steps.evaluate.run_files import read_forecast

_LEAST_STEPS = 100  # on show, however short the valid times
_DRIVEN_STEPS = 1000  # on show at most, where given inputs may keep a forecast valid for ever
_SHORT_NAME = 12  # characters. A trajectory's shorter name leaves room for its system's
_FRONT: dict[str, Any] = {"lw": 1.4, "zorder": 3}
_BAND: dict[str, Any] = {"alpha": 0.3, "lw": 0}


def _steps_to_show(panels: list[Panel], metric: str) -> int:
    """Count the steps until somewhat after the best forecast fails."""
    longest = max(panel.measured.get(metric) or 0 for panel in panels)
    steps = max(_LEAST_STEPS, int(1.3 * longest / panels[0].run.timescale.per_step))
    return min(steps, _DRIVEN_STEPS) if panels[0].data.roles.forcing else steps


def _since_start(elapsed: Array, panel: Panel) -> Array:
    """Place a forecast's rows on the axis: even ones from 0, and uneven ones at their times."""
    return elapsed if panel.data.roles.uneven else elapsed - 1


def _title(panel: Panel, split: Split, subject: str = "") -> str:
    """Write a panel's title.

    Among several trajectories, the name of one takes the place of the system's.
    """
    name = split.trajectory.name if len(panel.data.splits) > 1 else ""
    if name and len(name) < _SHORT_NAME:
        owner = f"{panel.system_label}, {name}"
    else:
        owner = name or panel.system_label
    return plain(": ".join(filter(None, [owner, subject])))


def _draw_drivers(axes: Axes, times: Any, drivers: Array, names: list[str]) -> None:
    """Draw the first two drivers. More might not share a scale."""
    for column, style in zip(drivers.T, ("-", "--"), strict=False):
        axes.plot(times, column, style, color=TRUTH, lw=0.6)
    axes.set_ylabel("\n".join(["Driver", *map(plain, names[:2])]))


def _draw_band(
    axes: Axes, times: Any, panel: Panel, past: Array, path: Array, v: int, colour: str
) -> None:
    if spread := panel.run.spread:
        bounds = spread.after(past, path, panel.run.settings["level"])
        axes.fill_between(times, *bounds[:, :, v], color=colour, **_BAND, rasterized=True)


def _limit(axes: Axes, values: Array, margin: float) -> None:
    """Limit the axis to what is drawn, and to `margin` ranges beyond the values."""
    (low, high), (bottom, top) = limits_around(values, margin), axes.get_ylim()
    axes.set_ylim(max(low, bottom), min(high, top))


def _band_entries(panels: list[Panel], colours: dict[str, str]) -> dict[str, dict[str, Any]]:
    return {
        f"{100 * panel.metrics['level']:g}% interval": _BAND
        | {"color": colours[panel.model_label], "lw": 7}
        for panel in panels
        if panel.run.spread
    }


def forecast(panels: list[Panel]) -> Figure:
    first, colours = panels[0], model_colours(panels)
    panels = sorted(panels, key=lambda panel: not panel.recommended)
    data, timescale, roles = first.data, first.run.timescale, first.data.roles
    steps = _steps_to_show(panels, "valid_time") if roles.feedback else _DRIVEN_STEPS
    variables = first.variables(3 if len(data.names) <= 3 else 2)
    shown = list(product(range(min(len(data.tests), 3 // len(variables))), variables))
    rows = len(panels) + 1 if roles.forced else len(panels)
    figure = new_figure(WIDTH, 1.15 * rows + 0.7)
    grid = figure.subplots(rows, len(shown), sharex="col", squeeze=False)
    for (index, v), column in zip(shown, grid.T, strict=True):
        test, truth = data.tests[index], first.run.pairs[index].truth[:steps, v]
        times = _since_start(first.run.pairs[index].elapsed[:steps], first) * timescale.per_step
        if roles.forced:
            _draw_drivers(column[0], times, test.rest.drivers[: len(truth)], data.driver_names)
        for panel, axes in zip(panels, column[-len(panels) :], strict=True):
            pair, colour = panel.run.pairs[index], colours[panel.model_label]
            _draw_band(axes, times, panel, test.past.series, pair.forecast[:steps], v, colour)
            axes.plot(times, truth, color=TRUTH, lw=1.4, alpha=0.45)
            axes.plot(times, pair.forecast[:steps, v], color=colour, lw=0.7)
            if panel.run.spread:
                _limit(axes, truth, 0.8)
            else:
                axes.set_ylim(limits_around(truth))
            axes.set_ylabel(panel.title.replace(" (", "\n("))
            if panel.run.trials:
                axes.axvline(panel.run.valid_time([pair])[0], color=TRUTH, linestyle=":")
        column[0].set(title=_title(first, test, data.names[v]), xlim=(0, times[-1]))
        column[-1].set_xlabel(first.time_label(test))
    for axes in grid[:, 1:].flat:
        axes.set_ylabel("")
    entries = {"Truth": {"color": TRUTH, "lw": 1.4, "alpha": 0.45}}
    entries |= {panel.model_label: {"color": colours[panel.model_label]} for panel in panels}
    entries |= _band_entries(panels, colours)
    if roles.feedback:
        entries["Valid time"] = {"color": TRUTH, "ls": ":"}
    legend(figure, entries)
    return figure


def error_growth(panels: list[Panel]) -> Figure:
    systems, colours = by_system(panels), model_colours(panels)
    columns = min(3, len(systems))
    figure, grid = page(ceil(len(systems) / columns), columns, 2.3)
    figure.set_figwidth(WIDTH)
    for axes in grid.flat[len(systems) :]:
        axes.remove()
    for group, axes in zip(systems, grid.flat, strict=False):
        run, steps, floor = group[0].run, _steps_to_show(group, "valid_time_p90"), 0.1
        for panel in (panel for panel in group if panel.run.trials):
            errors = np.nan_to_num(panel.run.start_errors[:, :steps], nan=1e9).clip(1e-17, 1e9)
            low, median, high = np.quantile(errors, [0.1, 0.5, 0.9], axis=0)
            elapsed = panel.run.starts.elapsed[:, :steps].mean(axis=0)
            times = elapsed * run.timescale.per_step
            colour = colours[panel.model_label]
            axes.fill_between(times, low, high, color=colour, alpha=0.15, lw=0, rasterized=True)
            axes.plot(times, median, color=colour, lw=0.8)
            floor = min(floor, median.min())
        axes.axhline(run.threshold, color=TRUTH, linestyle=":")
        axes.set(title=plain(group[0].system_label), yscale="log", ylim=(floor / 3, 10))
        axes.set(xlabel=run.timescale.unit.capitalize(), ylabel="Relative error")
        axes.margins(x=0)
        axes.set_xlim(left=0)
    entries = {label: {"color": colour} for label, colour in colours.items()}
    legend(figure, entries | {"Threshold": {"color": TRUTH, "ls": ":"}})
    return figure


def future(panels: list[Panel]) -> Figure:
    data, colours, variables = panels[0].data, model_colours(panels), panels[0].variables(3)
    files = (Path(panel.folder, "future.csv") for panel in panels)
    paths = [np.split(read_forecast(file, len(data.names)), len(data.splits)) for file in files]
    behind = {"lw": 0.5, "alpha": 0.6} if any(panel.recommended for panel in panels) else {}
    styles: dict[str, dict[str, Any]] = {
        p.model_label: {"color": colours[p.model_label]} | (_FRONT if p.recommended else behind)
        for p in sorted(panels, key=lambda panel: not panel.recommended)
    }
    steps, records = len(paths[0][0]), data.splits[:3]
    past = max(_LEAST_STEPS, 4 * steps)
    rows = len(variables) + 1 if data.roles.forced else len(variables)
    figure = new_figure(WIDTH, 1.6 * rows + 0.9)
    grid = figure.subplots(rows, len(records), sharex="col", squeeze=False)
    for index, (record, column) in enumerate(zip(records, grid.T, strict=True)):
        known, (clock, planned) = record.trajectory[-past:], record.future(steps)
        times = np.r_[record.clock.times[: len(record.trajectory)][-past:], clock.times]
        for v, axes in zip(variables, column, strict=False):
            axes.plot(times[:-steps], known.series[:, v], color=TRUTH)
            for panel, path in zip(panels, paths, strict=True):
                values = np.r_[known.series[-1, v], path[index][:, v]]
                colour = colours[panel.model_label]
                _draw_band(
                    axes, times[-steps:], panel, record.trajectory.series, path[index], v, colour
                )
                axes.plot(times[-steps - 1 :], values, **styles[panel.model_label])
            _limit(axes, record.trajectory.series[:, v], 1)
            axes.set_ylabel(plain(data.names[v]))
        if data.roles.forced:
            _draw_drivers(column[-1], times, np.r_[known.drivers, planned], data.driver_names)
        column[0].set_title(_title(panels[0], record))
        column[-1].set_xlabel(plain(data.clock.name))
    for axes in grid[:, 1:].flat:
        axes.set_ylabel("")
    legend(figure, {"Data": {"color": TRUTH}} | styles | _band_entries(panels, colours))
    return figure
