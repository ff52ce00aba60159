"""The default searches of a lattice. Quick one-step fits narrow them to what is worth a fold."""

from functools import cached_property
from itertools import product
from math import comb, inf, log10
from typing import Any

import numpy as np

from kernel_ngrc.data.patterns import correlation_length
from kernel_ngrc.estimators import LocalNGRC
from kernel_ngrc.selection.grid import Candidate, Grid
from kernel_ngrc.selection.profile import ROUGH_RIDGES, Profile

_SHAPES = (1, 2), (1, 3), (1, 4), (1, 5), (2, 2), (2, 3), (3, 3), (6, 2)  # delays and degree
_FEATURES = 2100  # at most, and two thirds of that where the window is cut to its components
_ROWS_A_FEATURE = 8
_RIDGES = [0.0, 1e-15, 1e-14, 1e-13, 1e-12, 1e-11, 1e-10, 1e-8, 1e-6]


class Locality:
    def __init__(self, profile: Profile) -> None:
        assert profile.roles.lattice
        self.profile, self.lattice = profile, profile.roles.lattice

    @cached_property
    def _length(self) -> float:
        return correlation_length(self.lattice.fields(self.profile.data.paths[0]))

    def _clipped(self, *sides: float) -> list[int]:
        return [min(round(side), (self.lattice.sites - 1) // 2) for side in sides]

    def _sized(self, neighbours: list[int], window: Candidate, degree: int) -> Candidate:
        """With as many components and site-steps as it can afford. A line's ends cost fits too."""
        lattice, profile, ring = self.lattice, self.profile, self.lattice.boundary == "ring"
        budget = min(
            _FEATURES if ring else _FEATURES / (1 + sum(neighbours)) ** (1 / 3),
            profile.rows * (lattice.sites if ring else 1) / 4,
        )
        lags = len(window["lags"]) if "lags" in window else window["delays"]
        width = lags * ((1 + sum(neighbours)) * lattice.variables + profile.roles.drivers)
        leading = width
        if comb(width + degree, degree) > budget:
            fitting = (m for m in range(width) if comb(m + degree, degree) <= budget * 2 / 3)
            leading = max([1, *fitting])
        rows = max(5000, round(_ROWS_A_FEATURE * (comb(leading + degree, degree) + width), -3))
        size = {"components": leading if leading < width else None, "subsample": rows}
        return {"neighbours": neighbours, **window, "degree": degree} | size

    def _error(self, candidate: Candidate) -> float:
        """Of one step, in standard deviations."""
        error = self.profile.errors(LocalNGRC(**candidate), [1e-14])[0]
        return float(error**0.5) if error < inf else inf

    @cached_property
    def neighbourhoods(self) -> list[list[int]]:
        """The smallest that predicts about as well as any, and some that a longer step reaches.

        In a smooth field, those span a few lengths of its correlation.
        """
        probe: Candidate = {"delays": 2, "components": 24, "subsample": 3000}
        errors = {
            sides: self._error(probe | {"neighbours": sides})
            for sides in {tuple(self._clipped(*pair)) for pair in product(range(1, 5), repeat=2)}
        }
        good = (sides for sides, error in errors.items() if error <= 1.5 * min(errors.values()))
        least = min(good, key=lambda sides: (sum(sides), errors[sides], sides))
        wider: list[Any] = [(2 * least[0], 2 * least[1])]
        if self._length > 1:
            wider = [(min(k * self._length, 50),) * 2 for k in (2.5, 3.5, 4.5)]
        found = (tuple(self._clipped(*sides)) for sides in [least, *wider])
        return list(map(list, dict.fromkeys(found)))

    def _windows(self, counts: Any) -> list[Candidate]:
        return [{"delays": n} for n in counts if n == 1 or n <= self.profile.reach]

    @property
    def _seasons(self) -> list[Candidate]:
        grids = self.profile.seasonal(30 * self.profile.roles.fed) if self.profile.rough else []
        return [{"lags": grid["lags"][0]} for grid in grids]

    def nonlinear(self) -> list[Grid]:
        """The two shapes that predict best, and the best with no delay, which is the steadiest.

        Each is tried with training noise somewhat above its own error. Ridges can steady a model
        only where its sites vary apart, so a smooth field tries them on its least window alone.
        """
        shapes = [(window, p) for n, p in _SHAPES for window in self._windows([n])]
        shapes += [(window, 2) for window in self._seasons]
        middle = self.neighbourhoods[len(self.neighbourhoods) // 2]
        errors = [self._error(self._sized(middle, *shape)) for shape in shapes]
        ranked = np.argsort(errors, kind="stable").tolist()
        steady = next(index for index in ranked if shapes[index][0] == {"delays": 1})
        rough, grids = self.profile.rough, list[Grid]()
        for index, sides in product(dict.fromkeys([*ranked[:2], steady]), self.neighbourhoods):
            grid = {key: [value] for key, value in self._sized(sides, *shapes[index]).items()}
            power = round(log10(min(max(errors[index], 1e-13), 0.01)) + 0.5)
            powers = range(power, min(0, power + 2 + (index == steady)))
            grids.append(grid | {"noise": [10.0**power for power in powers], "ridge": [0.0]})
            if rough or self._length <= 1 or sides == self.neighbourhoods[0]:
                grids.append(grid | {"noise": [0.0], "ridge": ROUGH_RIDGES if rough else _RIDGES})
        return grids

    def linear(self) -> list[Grid]:
        return [
            {key: [value] for key, value in window.items()}
            | {"neighbours": [self._clipped(n, n) for n in (1, 4)], "ridge": [1e-10, 1e-3, 1.0]}
            for window in self._windows([1, 2, 4, 8]) + self._seasons
        ]
