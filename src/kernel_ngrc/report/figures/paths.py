"""Figures against time: forecasts, the growth of their errors, and the future."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from kernel_ngrc.report.figures.panel import Panel, limits_around, model_colours, page
from kernel_ngrc.report.figures.style import TRUTH, WIDTH, legend, new_figure, plain
from kernel_ngrc.report.rows import by_system
from kernel_ngrc.steps.run_files import read_forecast

_LEAST_STEPS = 100  # on show, however short the valid times


def _steps_to_show(panels: list[Panel], metric: str) -> int:
    """Until somewhat after the best forecast fails."""
    longest = max(panel.measured.get(metric) or 0 for panel in panels)
    return max(_LEAST_STEPS, int(1.3 * longest / panels[0].run.timescale.per_step))


def forecast(panels: list[Panel]) -> Figure:
    data, timescale, colours = panels[0].data, panels[0].run.timescale, model_colours(panels)
    steps = _steps_to_show(panels, "valid_time") if data.roles.feedback else 1000
    truth = panels[0].run.whole[0][:steps]
    times = np.arange(len(truth)) * timescale.per_step
    variables = panels[0].variables(3 if len(data.names) <= 3 else 2)
    figure = new_figure(WIDTH, 1.15 * len(panels) + 0.7)
    grid = figure.subplots(len(panels), len(variables), sharex=True, sharey="col", squeeze=False)
    for panel, row in zip(panels, grid, strict=True):
        row[0].set_ylabel(panel.title.replace(" (", "\n("))
        for v, axes in zip(variables, row, strict=True):
            axes.plot(times, truth[:, v], color=TRUTH, lw=1.4, alpha=0.45)
            axes.plot(
                times, panel.run.whole.forecast[:steps, v], color=colours[panel.model_label], lw=0.7
            )
            if (valid := panel.measured["valid_time"]) is not None:
                axes.axvline(valid, color=TRUTH, linestyle=":")
    for v, top, bottom in zip(variables, grid[0], grid[-1], strict=True):
        title = plain(f"{panels[0].system_label}: {data.names[v]}")
        top.set(title=title, ylim=limits_around(truth[:, v]), xlim=(0, times[-1]))
        bottom.set_xlabel(f"{timescale.unit.capitalize()} after training")
    entries = {"Truth": {"color": TRUTH, "lw": 1.4, "alpha": 0.45}}
    entries |= {label: {"color": colour} for label, colour in colours.items()}
    legend(
        figure,
        entries | ({"Valid time": {"color": TRUTH, "ls": ":"}} if data.roles.feedback else {}),
    )
    return figure


def error_growth(panels: list[Panel]) -> Figure:
    systems, colours = by_system(panels), model_colours(panels)
    columns = min(3, len(systems))
    figure, grid = page(-(-len(systems) // columns), columns, 2.3)
    figure.set_figwidth(WIDTH)
    for axes in grid.flat[len(systems) :]:
        axes.remove()
    for group, axes in zip(systems, grid.flat, strict=False):
        run, steps, floor = group[0].run, _steps_to_show(group, "valid_time_p90"), 0.1
        for panel in (panel for panel in group if panel.run.trials):
            errors = np.nan_to_num(panel.run.start_errors[:, :steps], nan=1e9).clip(1e-17, 1e9)
            low, median, high = np.quantile(errors, [0.1, 0.5, 0.9], axis=0)
            times, colour = (
                np.arange(len(median)) * run.timescale.per_step,
                colours[panel.model_label],
            )
            axes.fill_between(times, low, high, color=colour, alpha=0.15, lw=0, rasterized=True)
            axes.plot(times, median, color=colour, lw=0.8)
            floor = min(floor, median.min())
        axes.axhline(run.threshold, color=TRUTH, linestyle=":")
        axes.set(title=plain(group[0].system_label), yscale="log", ylim=(floor / 3, 10))
        axes.set(xlabel=run.timescale.unit.capitalize(), ylabel="Relative error")
        axes.margins(x=0)
    entries = {label: {"color": colour} for label, colour in colours.items()}
    legend(figure, entries | {"Threshold": {"color": TRUTH, "ls": ":"}})
    return figure


def future(panels: list[Panel]) -> Figure:
    data, colours, variables = panels[0].data, model_colours(panels), panels[0].variables(3)
    paths = [read_forecast(Path(panel.folder, "future.csv"), len(data.names)) for panel in panels]
    past = max(_LEAST_STEPS, 4 * len(paths[0]))
    times = np.r_[data.clock.times[-1:], data.clock.after(len(paths[0])).times]
    figure = new_figure(WIDTH, 1.6 * len(variables) + 0.9)
    column = figure.subplots(len(variables), sharex=True, squeeze=False)[:, 0]
    for v, axes in zip(variables, column, strict=True):
        axes.plot(
            data.clock.times[-past:], data.splits[0].trajectory.series[-past:, v], color=TRUTH
        )
        for panel, path in zip(panels, paths, strict=True):
            axes.plot(
                times,
                np.r_[data.splits[0].trajectory.series[-1, v], path[:, v]],
                color=colours[panel.model_label],
            )
        (low, high), (bottom, top) = (
            limits_around(data.splits[0].trajectory.series[:, v], 1),
            axes.get_ylim(),
        )
        axes.set(ylabel=plain(data.names[v]), ylim=(max(low, bottom), min(high, top)))
    column[0].set_title(plain(panels[0].system_label))
    column[-1].set_xlabel(plain(data.clock.name))
    legend(
        figure, {"Data": {"color": TRUTH}} | {label: {"color": c} for label, c in colours.items()}
    )
    return figure
