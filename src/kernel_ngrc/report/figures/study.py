"""The medians of a study: curves over one varied key, and heat maps over two or more."""

from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from kernel_ngrc.display import brief, number
from kernel_ngrc.metrics.evaluation import ALL_METRICS
from kernel_ngrc.report.figures.panel import Panel, grid, new_figure, plain

_LONGEST = 18  # characters of a value on an axis
_MARKERS = "osD^vPX"


def _short_names(keys: list[str]) -> dict[str, str]:
    """Name each key by the fewest last parts of its path that tell it from the others."""
    for parts in range(1, 9):
        names = {key: plain(".".join(key.split(".")[-parts:])) for key in keys}
        if len(set(names.values())) == len(keys):
            break
    return names


def _short(value: Any) -> str:
    """Write a value for an axis. Of a long one, such as a path, the end tells the most."""
    text = f"{value:.4g}" if isinstance(value, float) else brief(value)
    return plain(text if len(text) <= _LONGEST else f"\N{HORIZONTAL ELLIPSIS}{text[-_LONGEST:]}")


def _label(metric: str, panels: list[Panel]) -> str:
    units = dict.fromkeys(filter(None, (own.measured.get("valid_time_unit") for own in panels)))
    label = fill(ALL_METRICS[metric].label, 24)
    return f"{label}\n({' or '.join(units)})" if metric.startswith("valid_time") else label


def _spans_decades(values: Any) -> bool:
    finite = values[np.isfinite(values)]
    return bool(len(finite) and 0 < 20 * finite.min() < finite.max())


def _draw_curves(axes: Axes, medians: Any, key: str) -> None:
    """Draw each model's medians and intervals. With no key, the models lie side by side."""
    values = [
        row.values.get(key, label) for row, label in zip(medians.row, medians.label, strict=True)
    ]
    numeric = all(type(value) in (int, float) for value in values)
    medians = medians.assign(x=values if numeric else list(map(_short, values)))
    for place, (label, own) in enumerate(medians.groupby("label", sort=False)):
        own, first = own.sort_values("x") if numeric else own, own.row.iloc[0]
        colour = "0.55" if first.selection == "baseline" else first.colour
        style: Any = {"color": colour, "marker": _MARKERS[place % len(_MARKERS)], "ms": 3}
        axes.plot(own.x, own["median"], label=label if key else None, lw=float(numeric), **style)
        if numeric:
            axes.fill_between(own.x, own.low, own.high, color=colour, alpha=0.18, lw=0)
        else:
            axes.vlines(own.x, own.low, own.high, color=colour, lw=1)
        lost = own.x[np.isinf(own["median"])]
        edge: Any = {"transform": axes.get_xaxis_transform(), "label": "Mostly failed or diverged"}
        if len(lost):
            axes.plot(lost, [0.97 - 0.05 * place] * len(lost), "x", color=colour, ms=3.5, **edge)
    if _spans_decades(medians["median"]):
        axes.set_yscale("log")
    if numeric and _spans_decades(2 * np.array([min(values) / 2, max(values)])):
        axes.set_xscale("log")
        ticks = sorted(set(values))[:: 1 + len(set(values)) // 5]
        axes.set_xticks(ticks, map(_short, ticks))
        axes.set_xticks([], minor=True)
    if not numeric:
        axes.tick_params("x", rotation=40, labelrotation_mode="xtick")
        axes.set_xmargin(0.15)


def _curves(medians: Any, metrics: list[str], panels: list[Panel], names: dict[str, str]) -> Figure:
    columns = 2 if len(metrics) == 4 else min(3, len(metrics))
    figure, cells = grid(-(-len(metrics) // columns), columns, 2.1)
    key = next(iter(names), "")
    for metric, axes in zip(metrics, cells.flat, strict=False):
        _draw_curves(axes, medians[medians["metric"] == metric], key)
        axes.set(xlabel=names.get(key), ylabel=_label(metric, panels))
    for axes in cells.flat[len(metrics) :]:
        axes.remove()
    return figure


def _heat_maps(medians: Any, metric: str, panels: list[Panel], names: dict[str, str]) -> Figure:
    """Draw the headline of each model. The last key runs across, and any others down."""
    import seaborn

    medians = medians[medians["metric"] == metric]
    words = [list(map(_short, row.values.values())) for row in medians["row"]]
    medians = medians.assign(x=[own[-1] for own in words], y=[", ".join(own[:-1]) for own in words])
    across, down, models = (medians[name].unique() for name in ("x", "y", "label"))
    finite = medians["median"][np.isfinite(medians["median"])]
    scale = LogNorm if _spans_decades(finite) else Normalize
    norm = scale(*(finite.agg(["min", "max"]) if len(finite) else (0, 1)))
    width = 0.55 * len(across) + 1
    height = 0.25 * len(down) + 0.9
    columns = min(len(models), max(1, int(7 // width)))
    rows = -(-len(models) // columns)
    figure = new_figure(width * columns + 1, max(2.2, height * rows + 0.3))
    *outer, inner = names.values()
    for place, label in enumerate(models, 1):
        own = medians[medians["label"] == label]
        table = own.pivot_table("median", "y", "x", "first").reindex(index=down, columns=across)
        axes = seaborn.heatmap(
            table.replace(np.inf, np.nan),
            ax=figure.add_subplot(rows, columns, place, facecolor="0.85"),
            annot=table.map(lambda value: number(value, 2)),
            fmt="",
            annot_kws={"fontsize": 6.5},
            norm=norm,
            cmap="viridis" if ALL_METRICS[metric].best == "high" else "viridis_r",
            cbar=False,
            xticklabels=True,
            yticklabels=True,
        )
        axes.set(title=label, xlabel=inner, ylabel=fill(", ".join(outer), 30))
        axes.tick_params("y", rotation=0)
    figure.colorbar(axes.collections[0], ax=figure.axes, label=_label(metric, panels))
    return figure


def study(panels: list[Panel]) -> Figure:
    from kernel_ngrc.report.medians import drawn_metrics, medians  # only these need pandas

    found = medians(list(panels))
    metrics = drawn_metrics(list(panels))
    names = _short_names(list(panels[0].values))
    caption = f"{panels[0].system_label}. Medians of the repeats, which number {panels[-1].repeat}."
    if len(names) > 1:
        figure = _heat_maps(found, metrics[0], panels, names)
        if np.isinf(found["median"]).any():
            caption += "\nA grey cell mostly failed or diverged."
    else:
        figure = _curves(found, metrics, panels, names)
        if panels[-1].repeat > 1:
            caption += f" Each has its {min(found['level'][0], 0.95):.0%} interval."
    figure.supxlabel(caption, fontsize=8)
    return figure
