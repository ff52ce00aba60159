"""The search landscape: each candidate's cross-validation score."""

import json
from contextlib import suppress
from pathlib import Path
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from kernel_ngrc.report.figures.panel import Panel
from kernel_ngrc.report.figures.style import grid, plain
from kernel_ngrc.schema.brief import brief

_OUTCOMES = ["score", "status", "folds", "partial_score", "reason"]
_LONGEST = 18  # characters of a list in a label


def _word(text: Any) -> str:
    """Shorten a value for a label. A long list would squeeze the panels, so its ends stand in."""
    with suppress(ValueError):
        value = json.loads(text)
        if isinstance(value, list) and len(brief(value)) > _LONGEST:
            return f"[{len(value)} from {brief(value[0])} to {brief(value[-1])}]"
        return brief(value)
    return plain(text) or "\N{EN DASH}"


def _draw(axes: Axes, panel: Panel) -> None:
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
        _draw(axes, panel)
    return figure
