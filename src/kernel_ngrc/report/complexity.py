"""The table and the figure of the measured complexities."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from kernel_ngrc.report.figures.panel import COLOURS, grid
from kernel_ngrc.report.tables.render import Table

_THEORY = {
    "NG-RC": {"training": "n N^2 + N^3", "prediction": "N"},
    "Polynomial": {"training": "n^2 τ d + n^3", "prediction": "n τ d"},
    "Volterra": {"training": "n^2 d + n^3", "prediction": "n d"},
}
_TASKS = {"training": "Training (s)", "prediction": "One prediction (s)"}


def complexity_table(timings: pd.DataFrame) -> Table:
    records = []
    lines = []
    for estimator, bounds in _THEORY.items():
        for task, bound in bounds.items():
            records.append({"estimator": estimator, "task": task, "theory": bound})
            lines.append({"Estimator": estimator, "Task": task, "Theory": f"O({bound})"})
            for variable in timings.index.unique(0):
                times = timings.loc[variable][task, estimator]
                upper = times.iloc[len(times) // 2 :]
                slope = np.polyfit(np.log(upper.index), np.log(upper), 1)[0]
                records[-1][f"exponent_{variable}"] = slope
                lines[-1][variable] = f"{slope:z.1f}"
    note = (
        "Each number is the fitted exponent of the time in that variable, over the upper half of "
        "its range. τ is the number of delays, d of variables and N of monomials."
    )
    return Table(records, [lines], [note])


def complexity_figure(timings: pd.DataFrame) -> Figure:
    variables = timings.index.unique(0)
    figure, panels = grid(len(_TASKS), len(variables), 1.9, sharex="col", sharey="row")
    for (task, label), row in zip(_TASKS.items(), panels, strict=True):
        row[0].set_ylabel(label)
        for variable, axes in zip(variables, row, strict=True):
            times = timings.loc[variable][task]
            for estimator, colour in zip(_THEORY, COLOURS, strict=False):
                axes.loglog(times[estimator], ".-", color=colour, label=estimator)
            ticks = times.index.drop(3000, errors="ignore")
            axes.set_xticks(ticks, ticks)
            axes.set_xticks([], minor=True)
            axes.set_xlabel(variable)
            axes.label_outer()
    return figure
