"""The table and the figure of the measured complexities."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, ScalarFormatter

from kernel_ngrc.report.figures.style import COLOURS, WIDTH, new_figure
from kernel_ngrc.report.render import Cell, Table

Timings = list[dict[str, Any]]

_TASKS = ("training", "prediction")
_VARIABLES = ("n", "delays", "degree")
_THEORY = {
    "NG-RC": ("n N^2 + N^3", "N"),
    "Polynomial": ("n^2 τ d + n^3", "n τ d"),
    "Volterra": ("n^2 d + n^3", "n d"),
}


def _curve(timings: Timings, estimator: str, variable: str, task: str) -> Any:
    chosen = [t for t in timings if (t["estimator"], t["variable"]) == (estimator, variable)]
    return np.array([(t["value"], t[task]) for t in chosen]).T


def complexity_table(timings: Timings) -> Table:
    records, lines = [], []
    for estimator, bounds in _THEORY.items():
        for task, bound in zip(_TASKS, bounds, strict=True):
            exponents = {}
            for variable in _VARIABLES:
                x, y = np.log(_curve(timings, estimator, variable, task))
                slope = np.polyfit(x[len(x) // 2 :], y[len(x) // 2 :], 1)[0]
                exponents[f"exponent_{variable}"] = float(slope)
            records.append({"estimator": estimator, "task": task, "theory": bound} | exponents)
            texts = [estimator, task, f"O({bound})", *(f"{e:z.1f}" for e in exponents.values())]
            lines.append([Cell(text) for text in texts])
    note = (
        "Each number is the fitted exponent of the time in that variable, over the upper half of "
        "its range. τ is the number of delays, d of variables and N of monomials."
    )
    return Table(records, ["Estimator", "Task", "Theory", *_VARIABLES], lines, 3, [note])


def complexity_figure(timings: Timings) -> Figure:
    figure = new_figure(WIDTH, 4.2)
    grid = figure.subplots(len(_TASKS), len(_VARIABLES), sharex="col", sharey="row", squeeze=False)
    for task, row in zip(_TASKS, grid, strict=True):
        row[0].set_ylabel("Training (s)" if task == "training" else "One prediction (s)")
        for variable, axes in zip(_VARIABLES, row, strict=True):
            values, ngrc = _curve(timings, "NG-RC", variable, task)
            for estimator, colour in zip(_THEORY, COLOURS, strict=False):
                times = _curve(timings, estimator, variable, task)[1]
                axes.loglog(values, times, ".-", color=colour, label=estimator)
                if (ahead := times < ngrc).any() and not ahead[0]:
                    point = values[ahead][0], times[ahead][0]
                    axes.plot(*point, "o", markersize=9, markerfacecolor="none", color=colour)
            axes.set_xticks(values[values != 3000])
            axes.xaxis.set(major_formatter=ScalarFormatter(), minor_formatter=NullFormatter())
            axes.set_xlabel(variable if task == _TASKS[-1] else "")
    grid[0, 0].plot([], [], "ko", markersize=9, markerfacecolor="none", label="Overtakes NG-RC")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure
