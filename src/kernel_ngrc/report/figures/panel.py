"""What all figures share: their look, how they are saved, and a row as they see it."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.data.space import stem
from kernel_ngrc.metrics.evaluation import Evaluation
from kernel_ngrc.report.rows import Row, by_system
from kernel_ngrc.storage.files import PathLike, atomic

# The look that all figures share, and how they are saved.


WIDTH = 7.0  # inches: the two columns of a journal page
_PNG_DPI = 200
# Okabe and Ito's palette, which survives colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
TRUTH = "#333333"
RECOMMENDED = "#5D3A9B"
# For the scripts that DejaVu lacks, where one of these is installed.
_FALLBACKS = (
    "Noto Sans CJK JP",
    "Noto Sans CJK SC",
    "Hiragino Sans",
    "Arial Unicode MS",
    "Noto Sans",
)


def new_figure(width: float, height: float) -> Figure:
    installed = {font.name for font in fontManager.ttflist}
    settings: Any = {
        "font.family": ["DejaVu Sans", *(name for name in _FALLBACKS if name in installed)],
        "figure.autolayout": False,
        "font.size": 8,
        "axes.titlesize": 8,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.formatter.limits": (-4, 6),
        "xtick.labelsize": 7,
        "ytick.labelsize": 7,
        "lines.linewidth": 1.0,
        "legend.frameon": False,
        "date.converter": "concise",
        "pdf.fonttype": 42,  # journals refuse Type 3
    }
    matplotlib.rcParams.update(settings)
    return Figure(figsize=(width, height), layout="constrained")


def plain(text: str) -> str:
    """Escape a user's name for a label.

    Between dollar signs, Matplotlib would set it as mathematics. After _, a legend would hide it.
    """
    return " " * text.startswith("_") + text.replace("$", r"\$")


def grid(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, Any]:
    """Make a figure of panels, each `height` inches high. It is wider than a page if it must be."""
    figure = new_figure(max(WIDTH, 1.7 * columns), height * rows + 0.7)
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def _add_legend(figure: Figure) -> None:
    """List all that has a label, once, in even rows above the figure."""
    handles: dict[str, Any] = {}
    for axes in figure.axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            handles.setdefault(label, handle)
    if handles:
        # A row has room for 120 characters.
        rows = ceil(len(handles) * (8 + max(map(len, handles))) / 120)
        columns = ceil(len(handles) / rows)
        figure.legend(handles.values(), handles.keys(), loc="outside upper center", ncols=columns)


def save(figure: Figure, pdf: PathLike, png: PathLike) -> None:
    _add_legend(figure)
    # It is laid out once, at the size of the PNG. `savefig` would draw it twice for each format.
    figure.set_dpi(_PNG_DPI)
    if engine := figure.get_layout_engine():
        FigureCanvasAgg(figure)
        engine.execute(figure)
    figure.set_layout_engine(None)
    with atomic(png) as stream:
        figure.savefig(stream, format="png", dpi=_PNG_DPI)
    with atomic(pdf) as stream:
        figure.savefig(stream, format="pdf", dpi=300, metadata={"CreationDate": None})


# A row as a figure sees it: with its forecasts, its colour, and names that are safe to draw.


@dataclass(kw_only=True)
class Panel(Row):
    colour: str
    sampled: bool = False  # whether its long run is a sample path

    @cached_property
    def data(self) -> Dataset:
        data = super().data
        names = list(map(plain, data.names))
        drivers = list(map(plain, data.driver_names))
        return replace(data, names=names, driver_names=drivers)

    @cached_property
    def run(self) -> Evaluation:
        rollouts = self.rollouts
        if self.sampled:
            rollouts = replace(rollouts, long_run=rollouts.sampled)
        return Evaluation(self.data, rollouts, self.metrics)

    @property
    def title(self) -> str:
        lost = self.sampled and np.isnan(self.run.long_run.forecast).any()
        return self.label + (self.status_remark or " (blew up)" * bool(lost))

    @property
    def time_label(self) -> str:
        origin = "the warm-up" if self.data.tests[0].held_out else "training"
        return f"{self.run.timescale.unit.capitalize()} after {origin}"

    @property
    def quantities(self) -> list[str]:
        """The names of the columns of `run.by_quantity`."""
        if not (lattice := self.data.roles.lattice):
            return self.data.names
        return [stem(names[0]) or "value" for names in lattice.fields(np.array(self.data.names))]

    def variables(self, most: int) -> list[int]:
        """Choose the columns on show: the targets, sites well apart, or the most varied."""
        data = self.data
        if data.weights is not None:
            return data.targets[:most]
        if data.roles.lattice:
            return [len(data.names) * (2 * k + 1) // (2 * most) for k in range(most)]
        return sorted(np.argsort(-data.truth.std(axis=0), kind="stable")[:most].tolist())


def as_panels(rows: list[Row]) -> list[Panel]:
    """Give each model its own colour, which it has in every system."""
    models = list(dict.fromkeys(row.model for row in rows if not row.recommended))
    panels = []
    for row in rows:
        colour = RECOMMENDED if row.recommended else COLOURS[models.index(row.model) % len(COLOURS)]
        escaped = replace(
            row, system_label=plain(row.system_label), model_label=plain(row.model_label)
        )
        panels.append(Panel(**vars(escaped), colour=colour))
    return panels


def with_sample_paths(panels: list[Panel]) -> list[Panel]:
    """Take sample paths for the long runs of all a system's models, or of none.

    Without chaos, a free run dies away, and only a path with noise can be like the data.
    """
    for group in by_system(panels):
        sampled = all(own.rollouts.sampled is not None or own.rollouts.failure for own in group)
        for panel in group:
            panel.sampled = sampled
    return panels


def limits_around(values: Any, margin: float = 0.15) -> tuple[float, float]:
    """Choose axis limits by the truth, so that a runaway forecast does not flatten it."""
    low = float(np.nanmin(values))
    high = float(np.nanmax(values))
    room = margin * (high - low) or 0.1 * (1 + abs(high))
    return low - room, high + room
