"""Each metric of a study against the varied key, with the uncertainty of its median."""

from math import ceil, floor
from textwrap import fill
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.metrics.leads import LEVEL, interval_rank
from kernel_ngrc.report.figures.style import COLOURS, RECOMMENDED, WIDTH, legend, new_figure, plain
from kernel_ngrc.report.study_summary import Entry, Summary, higher_is_better
from kernel_ngrc.report.study_tables import metric_label
from kernel_ngrc.schema.brief import brief

_COLUMNS = 4  # of panels
_MOST_TICKS = 6  # values, up to which each has its own tick
_MOST_MARKERS = 15
_DECADES = 1.3  # that errors must span for a logarithmic axis, which then has a label or two
_CROWDED = 0.1  # of an axis. A few numbers that would lie closer are set one step apart
_LONGEST = 22  # characters of a value on an axis
_CROSS_GAP = 0.06  # of a panel's height, between the crosses of two models
_LABEL_WIDTH, _CAPTION_WIDTH = 18, 120  # characters
_MARKERS = "osD^vP"
_BASELINE_LINES = (":", "--", "-.", (0, (4, 1, 1, 1, 1, 1)), (0, (7, 2)))

Style = dict[str, Any]


class Across(NamedTuple):
    """The horizontal axis: a varied key, or else the models."""

    key: str
    values: list[Any]
    places: Array
    scale: str  # linear or log; or steps or words, whose values lie one step apart

    def place(self, entry: Entry) -> float:
        return float(self.places[self.values.index(entry.values.get(self.key, entry.label))])


def _distinct(values: list[Any]) -> list[Any]:
    return [value for index, value in enumerate(values) if value not in values[:index]]


def _evenness(places: Array) -> float:
    gaps = np.diff(places)
    return float(gaps.min() / gaps.mean())


def _across(summary: Summary) -> Across:
    """Take the key with the most values, on the scale that spreads those most evenly."""
    options = {
        key: _distinct([setting[0].values[key] for setting in summary.settings])
        for key in summary.keys
    }
    options = options or {"": _distinct([entry.label for entry in summary.entries])}
    key = max(options, key=lambda name: len(options[name]))
    values, steps = options[key], np.arange(float(len(options[key])))
    if len(values) < 2 or any(type(value) not in (int, float) for value in values):
        return Across(key, values, steps, "words")
    values = sorted(values)
    numbers = np.array(values, float)
    if numbers[0] > 0 and _evenness(np.log(numbers)) > _evenness(numbers) + 1e-9:
        return Across(key, values, numbers, "log")
    if np.diff(numbers).min() < _CROWDED * np.ptp(numbers) and len(values) <= _MOST_TICKS:
        return Across(key, values, steps, "steps")
    return Across(key, values, numbers, "linear")


def _styles(summary: Summary) -> dict[str, Style]:
    styles: dict[str, Style] = {}
    models = baselines = 0
    for entry in summary.entries:
        if entry.label in styles:
            continue
        if entry.selection == "baseline":
            line = _BASELINE_LINES[baselines % len(_BASELINE_LINES)]
            marker = "+1234"[baselines % 5]
            styles[entry.label] = {"color": "0.55", "linestyle": line, "marker": marker, "lw": 0.8}
            baselines += 1
        else:
            colour = RECOMMENDED if entry.recommended else COLOURS[models % len(COLOURS)]
            marker = _MARKERS[(models + models // len(COLOURS)) % len(_MARKERS)]
            styles[entry.label] = {"color": colour, "marker": marker}
            models += 1
        styles[entry.label]["ms"] = 3
    return styles


def _ends(entries: list[Entry], metric: str) -> Array:
    """Return a row of medians, and one for each end of the intervals. Failures are infinite."""
    ends = [entry.estimates[metric][:3] for entry in entries]
    columns = np.array(ends, float).reshape(-1, 3).T
    return np.where(np.isnan(columns), np.inf, columns)


def _set_height(axes: Axes, entries: list[Entry], metric: str) -> None:
    """Choose the limits by the medians, so that one wide interval does not flatten the rest."""
    medians, lows, highs = _ends(entries, metric)
    if not (finite := np.isfinite(medians)).any():
        axes.set_yticks([])
        return
    highs = np.where(np.isfinite(highs), highs, medians)
    low, high = lows[finite].min(), min(highs[finite].max(), 10 * medians[finite].max())
    if not higher_is_better(metric) and low > 0 and np.log10(high / low) > _DECADES:
        room = (high / low) ** 0.06
        axes.set(yscale="log", ylim=(low / room, high * room))
        axes.tick_params(axis="y", which="minor", labelleft=False)
    else:
        room = 0.08 * (high - low) or 0.1 * high or 1
        axes.set_ylim(max(0, low - room), high + room)


def _set_width(axes: Axes, across: Across) -> None:
    if across.scale == "log":
        axes.set_xscale("log")
    if across.scale == "words":
        axes.set_xlim(-0.5, len(across.values) - 0.5)
    if across.scale == "words" or len(across.values) <= _MOST_TICKS:
        labels = [_short(value) for value in across.values]
        slanted: Style = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
        axes.set_xticks(across.places, labels, **slanted if len("".join(labels)) > 14 else {})
        axes.set_xticks([], minor=True)


def _short(value: Any) -> str:
    """Write a value for an axis. Of a long one, such as a path, the end tells the most."""
    text = brief(value)
    return plain(text if len(text) <= _LONGEST else f"\N{HORIZONTAL ELLIPSIS}{text[-_LONGEST:]}")


def _draw(
    axes: Axes, entries: list[Entry], metric: str, across: Across, styles: dict[str, Style]
) -> None:
    top = axes.get_ylim()[1]
    for index, (label, style) in enumerate(styles.items()):
        shown = sorted((entry for entry in entries if entry.label == label), key=across.place)
        x, (median, low, high) = np.array(list(map(across.place, shown))), _ends(shown, metric)
        lost, colour = np.isinf(median), style["color"]
        low, high = np.where(lost, np.nan, low), np.minimum(high, top)
        if across.scale == "words":
            if across.key:  # side by side, so that the intervals do not hide each other
                x += 0.6 * ((index + 0.5) / len(styles) - 0.5)
            axes.vlines(x, low, high, color=colour, lw=1)
            axes.plot(x, median, color=colour, marker=style["marker"], ms=3, linestyle="none")
        else:
            axes.fill_between(x, low, high, color=colour, alpha=0.18, lw=0)
            axes.plot(x, median, **style, markevery=ceil(len(x) / _MOST_MARKERS) or 1)
        heights = np.full(lost.sum(), 1 - _CROSS_GAP * (index % 5))  # as a share of the panel's
        edge: Style = {
            "transform": axes.get_xaxis_transform(),
            "clip_on": False,
            "in_layout": False,
        }
        axes.plot(x[lost], heights, "x", color=colour, ms=3.5, **edge)


def _slices(summary: Summary, across: Across) -> tuple[dict[str, list[Entry]], int]:
    """Group the entries by the values of the other keys. Take some groups, and count all."""
    groups: dict[str, list[Entry]] = {}
    for entry in summary.entries:
        others = (f"{k} = {_short(v)}" for k, v in entry.values.items() if k != across.key)
        groups.setdefault("\n".join(others), []).append(entry)
    titles = list(groups)
    taken = np.linspace(0, len(titles) - 1, min(len(titles), _COLUMNS)).round().astype(int)
    return {titles[index]: groups[titles[index]] for index in taken}, len(groups)


def _label(summary: Summary, metric: str) -> str:
    if not metric.startswith("valid_time"):
        return fill(metric_label(metric), _LABEL_WIDTH)
    return f"{fill(metric_label(metric), _LABEL_WIDTH)}\n({' or '.join(summary.time_units)})"


def _caption(summary: Summary, shown: int, slices: int) -> str:
    sentences = [f"{plain(summary.label)}."]
    if summary.repeats > 1:
        level = floor(100 * min(interval_rank(summary.repeats)[1], 1 - LEVEL)) / 100
        sentences.append(f"Medians of {summary.repeats} repeats, with {level:.0%} intervals.")
    if any(
        estimate.median is None
        for entry in summary.entries
        for estimate in entry.estimates.values()
    ):
        sentences.append("A cross marks a model that mostly failed or diverged.")
    if slices > shown:
        sentences.append(f"{shown} of the {slices} settings of the other keys are shown.")
    return fill(" ".join(sentences), _CAPTION_WIDTH)


def study(summary: Summary) -> Figure:
    """Draw a panel for each metric. With several keys, draw a row of panels for each."""
    across, styles = _across(summary), _styles(summary)
    slices, count = _slices(summary, across)
    metrics = sorted(summary.metrics, key=lambda metric: metric != summary.headline)
    columns = len(slices) if len(slices) > 1 else min(_COLUMNS, len(metrics))
    panels = [(metric, title) for metric in metrics for title in slices]
    rows = ceil(len(panels) / columns)
    height = 1.2 if len(slices) > 1 else 2.4 if columns < 3 else 1.55
    figure = new_figure(WIDTH, height * rows + 0.8)
    for place, (metric, title) in enumerate(panels):
        axes = figure.add_subplot(rows, columns, place + 1)
        measured = [entry for entry in summary.entries if metric in entry.estimates]
        _set_height(axes, measured, metric)
        _set_width(axes, across)
        _draw(
            axes,
            [entry for entry in slices[title] if metric in entry.estimates],
            metric,
            across,
            styles,
        )
        if len(slices) == 1 or place % columns == 0:
            axes.set_ylabel(_label(summary, metric))
        else:
            axes.tick_params(labelleft=False)
        if place < len(slices):
            axes.set_title(title)
        if place + columns >= len(panels):
            axes.set_xlabel(plain(across.key))
        else:
            axes.tick_params(labelbottom=False)
    if across.key:
        legend(figure, styles)
    figure.supxlabel(_caption(summary, len(slices), count), fontsize=8)
    return figure
