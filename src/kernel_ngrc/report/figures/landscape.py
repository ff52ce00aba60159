"""The search landscape: each candidate's cross-validation score."""

import json
from contextlib import suppress
from math import ceil, isfinite
from pathlib import Path
from textwrap import fill

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from kernel_ngrc.report.figures.panel import Panel
from kernel_ngrc.report.figures.style import WIDTH, legend, new_figure, plain
from kernel_ngrc.schema.brief import brief
from kernel_ngrc.storage.csv_files import read_records

CsvRow = dict[str, str]
Values = tuple[str, ...]  # of the hyperparameters along one axis

_MOST_ROWS = 48
_LONGEST = 18  # characters of a list in a label
_MARKS = {
    "chosen": {"marker": "*", "ms": 9, "mfc": "white", "mec": "black", "mew": 0.6},
    "pruned": {"marker": ".", "ms": 3, "mfc": "white", "mec": "0.3", "mew": 0.3},
    "diverged": {"marker": "x", "ms": 3.5, "mec": "0.4", "mew": 0.7},
    "failed": {"marker": "_", "ms": 3.5, "mec": "0.4", "mew": 0.7},
}
_ORDER = ["chosen", "ok", "pruned", "diverged", "failed"]  # the first marks a cell


def _axes_names(records: list[CsvRow]) -> tuple[list[str], list[str]]:
    """Choose the hyperparameters that run across a panel, and those that run down it.

    Ridge and noise go across, unless the others make too many rows. A cell then shows its best.
    """
    names = list(records[0])[: list(records[0]).index("score")]
    varying = [name for name in names if len({record[name] for record in records}) > 1]
    penalties = sorted({"noise", "ridge"} & {*varying})
    others = [name for name in varying if name not in penalties]
    if penalties and len({tuple(r[n] for n in others) for r in records}) <= _MOST_ROWS:
        return penalties, others
    return others[:1], others[1:]


def _values(record: CsvRow, names: list[str]) -> Values:
    return tuple(record[name] for name in names)


def _word(text: str) -> str:
    """Shorten a value for a label. A long list would squeeze the panels, so its ends stand in."""
    try:
        value = json.loads(text)
    except ValueError:
        return plain(text)
    if isinstance(value, list) and len(brief(value)) > _LONGEST:
        return f"[{len(value)} from {brief(value[0])} to {brief(value[-1])}]"
    return brief(value)


def _ticks(places: list[Values], most: int) -> tuple[range, list[str]]:
    every = ceil(len(places) / most)
    labels = [", ".join(map(_word, filter(None, values))) or "\N{EN DASH}" for values in places]
    return range(0, len(labels), every), labels[::every]


def _draw(axes: Axes, panel: Panel) -> None:
    records = read_records(Path(panel.folder).parent / "cv.csv")
    across, down = _axes_names(records)
    columns, rows = (
        list(dict.fromkeys(_values(r, names) for r in records)) for names in (across, down)
    )
    with suppress(ValueError):  # words and lists stay in the order of the search
        columns = sorted(columns, key=lambda values: [float(text or "inf") for text in values])
    cells: dict[tuple[int, int], tuple[int, float, str]] = {}  # the best candidate of each
    for index, record in enumerate(records):
        status = "chosen" if index == panel.choice.get("index") else record["status"]
        rank = _ORDER.index(status)
        entry = (rank, float(record["score"] or record["partial_score"] or "inf"), status)
        place = rows.index(_values(record, down)), columns.index(_values(record, across))
        cells[place] = min(entry, cells.get(place, entry))

    scores = np.full((len(rows), len(columns)), np.nan)
    for place, (_, score, _) in cells.items():
        scores[place] = max(score, 1e-300) if isfinite(score) else np.nan
    known = scores[np.isfinite(scores)]
    low, high = (known.min(), np.quantile(known, 0.9, method="higher")) if known.size else (1, 1)
    image = axes.imshow(scores, "viridis_r", LogNorm(low, max(high, 1.1 * low)), aspect="auto")
    if known.size:
        axes.figure.colorbar(image, ax=axes, extend="max", pad=0.02, label="Score")
    for status, style in _MARKS.items():
        marked = [place for place, cell in cells.items() if cell[2] == status]
        places = np.reshape(marked, (-1, 2))
        axes.plot(places[:, 1], places[:, 0], linestyle="none", **style)  # type: ignore[arg-type]
    axes.set_xticks(*_ticks(columns, 12), rotation=90, fontsize=6)
    axes.set_yticks(*_ticks(rows, 24), fontsize=5.5)
    title = plain(f"{panel.system_label}: {panel.model_label}")
    axes.set(title=title, xlabel=", ".join(across), ylabel=fill(", ".join(down), 35))


def landscape(panels: list[Panel]) -> Figure:
    columns = min(2, len(panels))
    rows = ceil(len(panels) / columns)
    figure = new_figure(WIDTH * (0.7 if columns == 1 else 1), 2.7 * rows + 0.3)
    for index, panel in enumerate(panels):
        _draw(figure.add_subplot(rows, columns, index + 1), panel)
    labels = {status: status.capitalize() for status in _MARKS}
    legend(figure, {labels[key]: {"linestyle": "none", **style} for key, style in _MARKS.items()})
    return figure
