"""A row as a figure sees it: with its forecasts, its colour, and names that are safe to draw."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.data.lattice import stem
from kernel_ngrc.metrics.evaluation import Evaluation
from kernel_ngrc.report.figures.style import COLOURS, RECOMMENDED, plain
from kernel_ngrc.report.rows import Row, by_system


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
        return rollouts.evaluation(self.data, self.metrics)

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
