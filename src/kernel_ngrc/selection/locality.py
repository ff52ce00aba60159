"""The default searches of a lattice. Quick fits narrow them to what is worth a fold."""

from functools import cached_property
from itertools import product
from math import comb, log10
from typing import Any

import numpy as np

from kernel_ngrc.data.patterns import correlation_length
from kernel_ngrc.estimators import LocalNGRC
from kernel_ngrc.selection.grid import Candidate, Grid
from kernel_ngrc.selection.profile import ROUGH_RIDGES, Profile
from kernel_ngrc.selection.scores import Scorer

_SHAPES = (1, 2), (1, 3), (1, 4), (1, 5), (2, 2), (2, 3), (3, 3), (6, 2)  # delays and degree
_FEATURES = 2100  # at most, and two thirds of that where the window is cut to its components
_ROWS_A_FEATURE = 8
_RIDGES = [0.0, 1e-15, 1e-14, 1e-13, 1e-12, 1e-11, 1e-10, 1e-8, 1e-6, 1e-4]
_RIDGED = 16  # neighbours. More are of a smooth field, whose short waves only noise can damp
_SHORT_RUNS = Scorer("horizons", starts=4, horizon=32)


class Locality:
    def __init__(self, profile: Profile) -> None:
        assert profile.roles.lattice
        self.profile, self.lattice = profile, profile.roles.lattice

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

    @cached_property
    def neighbourhoods(self) -> list[list[int]]:
        """The smallest that predicts about as well as any, and twice that, for a longer step.

        In a smooth field, a few lengths of its correlation may do better, and are then taken.
        """

        def error(sides: Any) -> float:
            probe = LocalNGRC(neighbours=sides, delays=2, components=24, subsample=3000)
            return float(self.profile.errors(self.profile.fits(probe, [1e-14]))[0] ** 0.5)

        pairs = dict.fromkeys(tuple(self._clipped(*p)) for p in product(range(1, 5), repeat=2))
        errors = {sides: error(sides) for sides in pairs}
        good = (sides for sides in pairs if errors[sides] <= 1.5 * min(errors.values()))
        least = min(good, key=lambda sides: (sum(sides), errors[sides]))
        found = [list(least), self._clipped(2 * least[0], 2 * least[1])]
        if (length := correlation_length(self.lattice.fields(self.profile.data.paths[0]))) > 1:
            wide = [self._clipped(*[min(k * length, 50)] * 2) for k in (2.5, 3.5, 4.5)]
            if min(map(error, wide)) < errors[least]:
                found = wide
        return [sides for index, sides in enumerate(found) if sides not in found[:index]]

    def _windows(self, counts: Any) -> list[Candidate]:
        return [{"delays": n} for n in counts if n == 1 or n <= self.profile.reach]

    @property
    def _seasons(self) -> list[Candidate]:
        grids = self.profile.seasonal(30 * self.profile.roles.fed) if self.profile.rough else []
        return [{"lags": grid["lags"][0]} for grid in grids]

    def _probe(self, window: Candidate, degree: int) -> tuple[float, float]:
        """The error of one step, in standard deviations, and the best score of short free runs."""
        sides = self.neighbourhoods[(len(self.neighbourhoods) - 1) // 2]
        probe = LocalNGRC(**self._sized(sides, window, degree))
        fits = self.profile.fits(probe, [1e-14, 1e-10, 1e-6])
        return self.profile.errors(fits[:1])[0] ** 0.5, min(self.profile.errors(fits, _SHORT_RUNS))

    def nonlinear(self) -> list[Grid]:
        """The shapes that do best in one step, in short runs, and with no delay, which is steady.

        Each is tried with ridges, and with training noise somewhat above its own error.
        """
        shapes = [(window, p) for n, p in _SHAPES for window in self._windows([n])]
        shapes += [(window, 2) for window in self._seasons]
        errors, runs = np.transpose([self._probe(*shape) for shape in shapes])
        steady = min((i for i, s in enumerate(shapes) if s[0] == {"delays": 1}), key=errors.item)
        kept = dict.fromkeys([*runs.argsort(kind="stable")[:2], errors.argmin(), steady])
        ridges, grids = ROUGH_RIDGES if self.profile.rough else _RIDGES, list[Grid]()
        for index, sides in product(kept, self.neighbourhoods):
            grid = {key: [value] for key, value in self._sized(sides, *shapes[index]).items()}
            power = round(log10(min(max(errors[index], 1e-13), 0.01)) + 0.5)
            powers = range(power, min(0, power + 2 + (index == steady)))
            grids.append(grid | {"noise": [10.0**power for power in powers], "ridge": [0.0]})
            if self.profile.rough or sum(sides) <= _RIDGED:
                grids.append(grid | {"noise": [0.0], "ridge": ridges})
        return grids

    def linear(self) -> list[Grid]:
        return [
            {key: [value] for key, value in window.items()}
            | {"neighbours": [self._clipped(n, n) for n in (1, 4)], "ridge": [1e-10, 1e-3, 1.0]}
            for window in self._windows([1, 2, 4, 8]) + self._seasons
        ]
