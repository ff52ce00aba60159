"""Figures against time: forecasts, the growth of their errors, and the future."""

from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.trajectory import Split
from kernel_ngrc.report.figures.panel import TRUTH, Panel, grid, limits_around, plain
from kernel_ngrc.report.rows import by_system

_LEAST_STEPS = 100  # on show, however short the valid times
_DRIVEN_STEPS = 300  # on show at most, where given inputs may keep a forecast valid for ever


def _steps_to_show(panels: list[Panel], metric: str) -> int:
    """Count the steps until somewhat after the best forecast fails."""
    longest = max(panel.measured.get(metric) or 0 for panel in panels)
    steps = max(_LEAST_STEPS, int(1.3 * longest / panels[0].run.timescale.per_step))
    return min(steps, _DRIVEN_STEPS) if panels[0].data.roles.forcing else steps


def _title(panel: Panel, split: Split) -> str:
    several = len(panel.data.splits) > 1
    return (
        f"{panel.system_label}, {plain(split.trajectory.name)}" if several else panel.system_label
    )


def _draw_drivers(axes: Axes, times: Any, drivers: Array, names: list[str]) -> None:
    """Draw the first two drivers. More might not share a scale."""
    for column, style in zip(drivers.T, ("-", "--"), strict=False):
        axes.plot(times, column, style, color=TRUTH, lw=0.6)
    axes.set_ylabel("\n".join(["Driver", *names[:2]]))


def _draw_band(axes: Axes, times: Any, bounds: Array, panel: Panel) -> None:
    label = f"{100 * panel.metrics['level']:g}% interval"
    axes.fill_between(times, *bounds, color=panel.colour, alpha=0.3, lw=0, label=label)


def _limit(axes: Axes, values: Array, margin: float) -> None:
    """Limit the axis to what is drawn, and to `margin` ranges beyond the values."""
    low, high = limits_around(values, margin)
    bottom, top = axes.get_ylim()
    axes.set_ylim(max(low, bottom), min(high, top))


def _label_left_only(cells: Any) -> None:
    for axes in cells[:, 1:].flat:
        axes.set_ylabel("")


def forecast(panels: list[Panel]) -> Figure:
    first = panels[0]
    data = panels[0].data
    steps = _steps_to_show(panels, "valid_time") if data.roles.feedback else _DRIVEN_STEPS
    variables = first.variables(3 if len(data.names) <= 3 else 2)
    shown = list(product(range(min(len(data.tests), 3 // len(variables))), variables))
    figure, cells = grid(len(panels) + data.roles.forced, len(shown), 1.15, sharex="col")
    for (index, variable), column in zip(shown, cells.T, strict=True):
        test = data.tests[index]
        pair = first.run.pairs[index].cut(steps)
        times = pair.elapsed * first.run.timescale.per_step
        truth = pair.truth[:, variable]
        offset = sum(len(own.truth) for own in first.run.pairs[:index])
        rows = slice(offset, offset + len(truth))
        if data.roles.forced:
            _draw_drivers(column[0], times, test.rest.drivers[: len(truth)], data.driver_names)
        for panel, axes in zip(panels, column[-len(panels) :], strict=True):
            rollouts = panel.rollouts
            axes.plot(times, truth, color=TRUTH, lw=1.4, alpha=0.45, label="Truth")
            axes.plot(times, rollouts.forecast[rows, variable], color=panel.colour, lw=0.7)
            if rollouts.interval is not None:
                _draw_band(axes, times, rollouts.interval[:, rows, variable], panel)
            if rollouts.trials:
                end = panel.run.valid_time([panel.run.pairs[index]])[0]
                axes.axvline(end, color=TRUTH, linestyle=":", label="Valid time")
            _limit(axes, truth, 0.6)
            axes.set_ylabel(panel.title.replace(" (", "\n(").replace(", ", ",\n"))
        column[0].set(title=f"{_title(first, test)}: {data.names[variable]}", xlim=(0, times[-1]))
        column[-1].set_xlabel(first.time_label)
    _label_left_only(cells)
    return figure


def error_growth(panels: list[Panel]) -> Figure:
    systems = by_system(panels)
    figure, cells = grid(len(systems), 1, 2.2)
    for group, axes in zip(systems, cells.flat, strict=True):
        run = group[0].run
        steps = _steps_to_show(group, "valid_time_p90")
        floor = 0.1
        for panel in (panel for panel in group if panel.rollouts.trials):
            errors = np.nan_to_num(panel.run.start_errors[:, :steps], nan=1e9).clip(1e-17, 1e9)
            low, median, high = np.quantile(errors, [0.1, 0.5, 0.9], axis=0)
            times = panel.run.starts.elapsed[:, :steps].mean(axis=0) * run.timescale.per_step
            axes.fill_between(
                times, low, high, color=panel.colour, alpha=0.15, lw=0, rasterized=True
            )
            axes.plot(times, median, color=panel.colour, lw=0.8, label=panel.label)
            floor = min(floor, median.min())
        axes.axhline(run.threshold, color=TRUTH, linestyle=":", label="Threshold")
        axes.set(title=group[0].system_label, yscale="log", ylim=(floor / 3, 10), xmargin=0)
        axes.set(xlabel=run.timescale.unit.capitalize(), ylabel="Relative error")
    return figure


def future(panels: list[Panel]) -> Figure:
    first = panels[0]
    data = panels[0].data
    variables = first.variables(3)
    records = data.splits[:3]
    assert first.rollouts.future is not None
    steps = len(first.rollouts.future) // len(data.splits)
    past = max(_LEAST_STEPS, 4 * steps)
    figure, cells = grid(len(variables) + data.roles.forced, len(records), 1.7, sharex="col")
    for index, (record, column) in enumerate(zip(records, cells.T, strict=True)):
        known = record.trajectory[-past:]
        timeline, planned = record.future(steps)
        before = record.timeline.times[: len(record.trajectory)][-past:]
        rows = slice(index * steps, (index + 1) * steps)
        for variable, axes in zip(variables, column, strict=False):
            axes.plot(before, known.series[:, variable], color=TRUTH, label="Data")
            for panel in panels:
                path = panel.rollouts.future
                bounds = panel.rollouts.future_interval
                assert path is not None
                style = {"color": panel.colour, "lw": 1.4 if panel.recommended else 0.6}
                axes.plot(timeline.times, path[rows, variable], label=panel.label, **style)
                if bounds is not None:
                    _draw_band(axes, timeline.times, bounds[:, rows, variable], panel)
            _limit(axes, record.trajectory.series[:, variable], 1)
            axes.set_ylabel(data.names[variable])
        if data.roles.forced:
            times = np.r_[before, timeline.times]
            drivers = np.r_[known.drivers, planned]
            _draw_drivers(column[-1], times, drivers, data.driver_names)
        column[0].set_title(_title(first, record))
        column[-1].set_xlabel(plain(str(data.timeline.name or "step")))
    _label_left_only(cells)
    return figure
