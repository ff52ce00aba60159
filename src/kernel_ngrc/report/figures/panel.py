"""A run with its arrays, and the grid that gives each run a panel."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.data.lattice import stem
from kernel_ngrc.data.splits import Split
from kernel_ngrc.metrics.evaluation import Evaluation
from kernel_ngrc.report.figures.style import COLOURS, RECOMMENDED, WIDTH, new_figure, plain
from kernel_ngrc.report.rows import Row, by_system
from kernel_ngrc.steps.evaluate.run_files import Rollouts, evaluation, read_forecast, read_timescale

_load_dataset = cache(Dataset.load)


@dataclass
class Panel(Row):
    data_file: str
    timescale_file: str
    published_file: str

    @property
    def data(self) -> Dataset:
        return _load_dataset(self.data_file)

    @cached_property
    def rollouts(self) -> Rollouts:
        return Rollouts.load(Path(self.folder, "rollouts.npz"))

    @cached_property
    def run(self) -> Evaluation:
        """Its long run is a sample path, if it has one."""
        forecast = read_forecast(Path(self.folder, "forecast.csv"), len(self.data.names))
        rollouts, timescale = self.rollouts, read_timescale(self.timescale_file)
        if rollouts.sampled is not None:
            rollouts = replace(rollouts, long_run=rollouts.sampled)
        return evaluation(self.data, forecast, rollouts, timescale, self.metrics)

    @property
    def long_run_title(self) -> str:
        return self.title + ("" if self.rollouts.sampled is None else ",\na sample path")

    @property
    def title(self) -> str:
        status = self.measured["status"]
        return plain(self.model_label) + ("" if status == "ok" else f" ({status})")

    def time_label(self, test: Split) -> str:
        origin = "the warm-up" if test.held_out else "training"
        return f"{self.run.timescale.unit.capitalize()} after {origin}"

    @property
    def quantities(self) -> list[str]:
        """The names of the columns of `run.by_quantity`."""
        if not (lattice := self.data.roles.lattice):
            return self.data.names
        stems = [set(map(stem, names)) for names in lattice.fields(np.array(self.data.names))]
        shared = [stem.pop() if len(stem) == 1 else "" for stem in stems]
        return [name or "value" for name in shared]

    def variables(self, most: int) -> list[int]:
        """Choose the columns on show. Those of a lattice lie well apart."""
        if self.data.weights is not None:
            return self.data.targets[:most]
        if not self.data.roles.lattice:
            return prominent(self.data.truth, most)
        return [len(self.data.names) * (2 * k + 1) // (2 * most) for k in range(most)]


def prominent(values: Any, most: int) -> list[int]:
    """Choose at `most` so many columns: those that vary the most."""
    return sorted(np.argsort(-values.std(axis=0), kind="stable")[:most].tolist())


def model_colours(panels: list[Panel]) -> dict[str, str]:
    labels = dict.fromkeys(panel.model_label for panel in panels)
    colours = {label: COLOURS[index % len(COLOURS)] for index, label in enumerate(labels)}
    return colours | {panel.model_label: RECOMMENDED for panel in panels if panel.recommended}


def page(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, Any]:
    """Make a figure of panels, each `height` inches high.

    It is wider than a page only if it must be.
    """
    figure = new_figure(min(3.5 * columns, max(WIDTH, 2.0 * columns)), height * rows + 0.5)
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def system_grid(panels: list[Panel]) -> tuple[Figure, Iterator[tuple[Panel, Axes, bool]]]:
    """Make a figure with a row for each system and a column for each model.

    Each cell's flag says whether it is the first of its row.
    """
    systems = by_system(panels)
    figure, grid = page(len(systems), max(map(len, systems)), 1.85, sharey="row")
    cells = []
    for group, row in zip(systems, grid, strict=True):
        for axes in row[len(group) :]:
            axes.remove()
        for index, (panel, axes) in enumerate(zip(group, row, strict=False)):
            axes.set_title(f"{plain(panel.system_label)}: {panel.long_run_title}")
            cells.append((panel, axes, index == 0))
    return figure, iter(cells)


def limits_around(values: Any, margin: float = 0.15) -> tuple[float, float]:
    """Choose axis limits by the truth, so that a runaway forecast does not flatten it."""
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    room = margin * (high - low) or 0.1 * (1 + abs(high))
    return low - room, high + room
