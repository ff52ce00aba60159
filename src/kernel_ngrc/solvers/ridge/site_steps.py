"""The rows of a lattice's regression. Each is a site-step: one site at one time."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.scaling import Scaler, TrainingSet
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.recurrences.basis import BLOCK
from kernel_ngrc.recurrences.local import Neighbourhoods


@dataclass(frozen=True)
class SiteSteps:
    """Those of one kind of site, in blocks of scaled windows and raw targets.

    They are gathered from the data as they are needed, and every pass gives the same ones.
    `LocalNGRC` describes the settings.
    """

    data: TrainingSet
    around: Neighbourhoods
    kind: int
    scaler: Scaler
    first_row: int
    subsample: int | None
    seed: int
    noise: float
    increments: bool

    @cached_property
    def sites(self) -> Indices:
        return np.arange(*self.around.edges[self.kind : self.kind + 2])

    def _drawn(self) -> Iterator[tuple[Trajectory, Indices]]:
        """Yield blocks of each trajectory's site-steps, which are numbered row by row.

        One is drawn from each of equal stretches, which takes no memory for those left out.
        """
        rows = np.array([0, *(pairs - self.first_row for pairs in self.data.extent.pairs)])
        starts = np.cumsum(rows * len(self.sites))
        random = np.random.default_rng(self.seed)
        total = int(starts[-1])
        count = min(total, self.subsample or total)
        for first in range(0, count, BLOCK):
            bounds = np.arange(first, min(first + BLOCK, count) + 1) * total // count
            drawn = random.integers(bounds[:-1], bounds[1:])
            owners = np.searchsorted(starts, drawn, side="right") - 1
            for index in np.unique(owners):
                yield self.data.trajectories[index], drawn[owners == index] - starts[index]

    def __iter__(self) -> Iterator[tuple[Array, Array]]:
        around = self.around
        random = np.random.default_rng([self.seed, self.kind, 1])
        of_series = around.columns < around.variables
        present = of_series & (around.lags == 0) & (around.offsets == 0)
        anywhere = around.inputs(self.sites[:1])[:, 0]  # all the sites are scaled alike
        scaler = Scaler(self.scaler.shift[anywhere], self.scaler.scale[anywhere])
        noise = self.noise * self.data.input_spread[anywhere]
        for trajectory, drawn in self._drawn():
            rows, places = np.divmod(drawn, len(self.sites))
            rows = self.first_row + rows[:, None]
            sites = self.sites[places]
            times = rows - around.lags
            columns = around.inputs(sites).T
            windows = np.empty(times.shape)
            draws = noise * random.standard_normal(times.shape)
            windows[:, of_series] = trajectory.series[times[:, of_series], columns[:, of_series]]
            windows[:, ~of_series] = trajectory.drivers[
                times[:, ~of_series] + 1, columns[:, ~of_series] - self.data.roles.fed
            ]
            here = sites[:, None] + around.sites * np.arange(around.variables)
            origin = trajectory.series[rows, here] if self.increments else self.scaler.shift[here]
            if self.data.expected:
                origin = self.data.expected[self.data.trajectories.index(trajectory)][rows, here]
            if self.increments and present.any():  # so that the model learns to undo the noise
                origin += draws[:, present]
            yield scaler.transform(windows + draws), trajectory.series[rows + 1, here] - origin

    def axes(self, principal: bool) -> Array:
        """Give a row for each entry of a window or, if `principal`, for each component.

        Entries past an end take no part, and leave rows of 0.
        """
        inside = self.around.inside(int(self.sites[0]))
        if not principal:
            return np.diag(inside.astype(float))
        moments = sum(windows[:, inside].T @ windows[:, inside] for windows, _ in self)
        axes = np.zeros((len(inside), len(inside)))
        axes[: inside.sum(), inside] = np.linalg.eigh(moments)[1].T[::-1] / np.sqrt(inside.sum())
        return axes
