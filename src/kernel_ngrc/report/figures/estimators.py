"""Figures that compare the estimators: their searches, their kernels, and the published values."""

import json
from contextlib import suppress
from pathlib import Path
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.display import brief
from kernel_ngrc.errors import FitError, InputError
from kernel_ngrc.report.figures.panel import TRUTH, Panel, grid, plain
from kernel_ngrc.report.rows import by_system, distinct_label, published

# The search landscape: each candidate's cross-validation score.


_OUTCOMES = ["score", "status", "folds", "partial_score", "reason"]


def _word(text: Any) -> str:
    """Shorten a value for a label. A long list would squeeze the panels, so its ends stand in."""
    with suppress(ValueError):
        value = json.loads(text)
        if isinstance(value, list) and len(brief(value)) > 18:
            return f"[{len(value)} from {brief(value[0])} to {brief(value[-1])}]"
        return brief(value)
    return plain(text) or "\N{EN DASH}"


def _draw_scores(axes: Axes, panel: Panel) -> None:
    """Set the ridge across, and all else that varies down. A pruned one has its partial score."""
    import pandas as pd
    import seaborn

    trials = pd.read_csv(Path(panel.folder).with_name("cv.csv"), dtype=str, keep_default_na=False)
    scores = pd.to_numeric(trials["score"] + trials["partial_score"]).clip(lower=1e-300)
    words = trials.drop(columns=_OUTCOMES).map(_word)
    across = words.pop("ridge") if "ridge" in words else pd.Series("", words.index)
    words = words.loc[:, words.nunique() > 1]
    down = pd.Series([", ".join(line) for line in words.to_numpy()])
    ridges = sorted(across.unique(), key=lambda word: float(word) if word[:1].isdigit() else 0)
    table = scores.groupby([down, across]).min().unstack().reindex(down.unique())[ridges]
    low, high = (scores.min(), scores.quantile(0.9)) if scores.count() else (1, 1)
    norm = LogNorm(low, max(high, 1.1 * low))
    bar = {"label": "Score", "extend": "max"}
    seaborn.heatmap(
        table, ax=axes, norm=norm, cmap="viridis_r", cbar_kws=bar, yticklabels=1 + len(table) // 26
    )
    if (best := panel.choice.get("index")) is not None:
        place = np.array([ridges.index(across[best]), table.index.get_loc(down[best])]) + 0.5
        axes.plot(*place, "*", ms=9, mfc="white", mec="black", mew=0.6, label="Chosen")
    axes.fill_between([], [], color="0.85", label="Failed, unstable or not tried")
    axes.set(title=f"{panel.system_label}: {panel.label}", facecolor="0.85")
    axes.set(xlabel=across.name, ylabel=fill(", ".join(words), 35))
    axes.tick_params("y", rotation=0, labelsize=6)


def landscape(panels: list[Panel]) -> Figure:
    figure, cells = grid(len(panels), 1, 2.9)
    for panel, axes in zip(panels, cells.flat, strict=True):
        _draw_scores(axes, panel)
    return figure


# The first two Volterra kernels of each model, side by side.


_DELAYS = 16


def _kernels(panel: Panel) -> tuple[Array, Array]:
    """Give those of the first target, by input and then by lag. A failed model has NaN."""
    from kernel_ngrc.steps.outcomes import load_outcome  # which no other figure need import

    data = panel.data
    size = _DELAYS * data.roles.inputs
    target = data.targets[0]
    model = load_outcome(Path(panel.folder, "model.npz"), panel.estimator, data)
    try:
        if isinstance(model, FitError):
            raise model
        first, second = model.volterra_series(_DELAYS)
    except (FitError, InputError):
        return np.full(size, np.nan), np.full((size, size), np.nan)
    return first[..., target].T.ravel(), second[..., target].transpose(1, 0, 3, 2).reshape(size, -1)


def kernels(panels: list[Panel]) -> Figure:
    data = panels[0].data
    inputs = data.names[: data.roles.fed] + data.driver_names
    terms = [f"{name}(t\N{MINUS SIGN}{lag})" for name in inputs for lag in range(_DELAYS)]
    terms[::_DELAYS] = [f"{name}(t)" for name in inputs]
    ticks = range(0, len(terms), _DELAYS // 4 * min(len(inputs), 2))
    lags = [place % _DELAYS if len(inputs) == 1 else terms[place] for place in ticks]
    found = list(map(_kernels, panels))
    top = np.nan_to_num(np.abs([second for _, second in found])).max() or 1
    figure, (upper, lower) = grid(2, len(panels), 1.9, sharex=True, sharey="row")
    for panel, (first, second), above, below in zip(panels, found, upper, lower, strict=True):
        above.bar(range(len(terms)), first, color=panel.colour)
        above.set_title(distinct_label(panel, panels).replace(", ", ",\n"))
        image = below.imshow(second, "RdBu_r", vmin=-top, vmax=top, origin="lower", aspect="auto")
        weights = np.nan_to_num(np.triu(second) - np.diag(second.diagonal()) / 2)
        i, j = np.unravel_index(np.abs(weights).argmax(), weights.shape)
        below.set_title(
            f"Largest: {weights[i, j]:.3g}\n{terms[i]}\n\N{MULTIPLICATION SIGN} {terms[j]}"
        )
        below.set_xticks(ticks, lags, rotation=0 if len(inputs) == 1 else 90)
        below.set_xlabel(f"Lag of {inputs[0]}" if len(inputs) == 1 else "")
    upper[0].set_ylabel(f"First kernel of {data.names[data.targets[0]]}")
    lower[0].set_yticks(ticks, lags)
    lower[0].set_ylabel(lower[0].get_xlabel())
    figure.colorbar(image, ax=lower, label="Second kernel")
    return figure


# Our headline figure of each model beside the published one.


def comparison(panels: list[Panel]) -> Figure:
    systems = by_system(panels)
    figure, (row,) = grid(1, len(systems), 0.3 * max(map(len, systems)) + 0.6)
    for group, axes in zip(systems, row, strict=True):
        unit = group[0].measured.get("valid_time_unit")
        ours, theirs = ("valid_time_median", "valid_time") if unit else ("nmse", "nmse")
        for y, panel in enumerate(group):
            axes.barh(y, panel.measured[ours] or 0, 0.65, color=panel.colour, alpha=0.8)
            if ends := [panel.measured[f"valid_time_{p}"] for p in ("p10", "p90") if unit]:
                axes.plot(
                    ends, [y, y], color=TRUTH, label="10-90% of our starts, around the median"
                )
            if paper := published(panel).get(theirs):
                axes.plot(paper, y, "D", ms=4.5, mfc="white", mec="black", label="Paper")
        axes.set_yticks(range(len(group)), [panel.title for panel in group])
        label = f"Valid time ({unit})" if unit else "NMSE (lower is better)"
        axes.set(title=group[0].system_label, xlabel=label, ylim=(len(group) - 0.5, -0.5))
    return figure
