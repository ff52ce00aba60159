"""NG-RC for a lattice: one small model, shared by all the sites."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, partial
from math import comb
from typing import Annotated, Any, Self

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.patterns import stops
from kernel_ngrc.data.repair import Repair
from kernel_ngrc.data.scaling import Scaler, TrainingSet
from kernel_ngrc.data.space import Boundary, Lattice
from kernel_ngrc.data.tables import column_labels
from kernel_ngrc.data.trajectory import Roles, Trajectory
from kernel_ngrc.errors import FitError, InputError
from kernel_ngrc.estimators.base import Cost
from kernel_ngrc.estimators.regression import Lags, Regression, feature_cost
from kernel_ngrc.limits import Count, Degree, ParameterError, require_whole
from kernel_ngrc.models.fit import Fit
from kernel_ngrc.models.model import Model, Transformed
from kernel_ngrc.models.readout import LinearReadout
from kernel_ngrc.recurrences.basis import BLOCK
from kernel_ngrc.recurrences.local import Local, Neighbourhoods
from kernel_ngrc.solvers import Solution
from kernel_ngrc.solvers.ridge.qr import solve_features

# The rows of a lattice's regression. Each is a site-step: one site at one time.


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
        noise = self.noise * self.data.centre[1][anywhere]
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


@dataclass(eq=False, kw_only=True)
class LocalNGRC(Regression):
    """NG-RC for a lattice: one polynomial maps each site's neighbourhood to its next value.

    The columns of the series are the sites, in order. A `history` may have more or fewer of them.
    `ridge` may be 0.

    Parameters
    ----------
    neighbours : int or pair of int
        The sites on each side that a site sees, or [before, after].
    degree : int
        The highest degree of a monomial.
    components : int, optional
        Keep the nonlinear terms to so many leading principal components of the window.
    boundary : {"ring", "line"}, optional
        On a line, each site that sees an end gets weights of its own. The default is that of a
        config's lattice, or else a ring.
    variables : int, optional
        At a site. The columns are the first variable at every site, then the second, and so on. The
        default is that of a config's lattice, or else 1.
    subsample : int, optional
        The pairs of a site and a time step that are fitted, drawn at random. None takes them all.

    Examples
    --------
    >>> wave = np.sin(2 * np.pi * (np.arange(12) / 12 - np.arange(60)[:, None] / 20))
    >>> np.allclose(LocalNGRC(degree=1, ridge=0).fit(wave[:50]).forecast(10), wave[50:])
    True
    """

    name = "local"
    may_have_law = takes_many_columns = True

    neighbours: int | Sequence[int] = 2
    degree: Degree = 2
    components: Count | None = None
    boundary: Boundary | None = None
    variables: Count | None = None
    subsample: Annotated[int, partial(require_whole, least=1, most=2**62)] | None = 40_000
    delays: Count = 1
    stride: Count = 1
    lags: Lags | None = None
    driver_delays: Count | None = None

    is_direct = False
    shares_folds = False

    @property
    def sides(self) -> list[Any]:
        given = self.neighbours
        return list(given) if isinstance(given, list | tuple | np.ndarray) else [given, given]

    def check(self) -> None:
        super().check()
        if len(self.sides) != 2:
            problem = f"must be a number, or a pair [before, after]: got {self.neighbours!r}."
            raise ParameterError("neighbours", problem)
        for side in self.sides:
            require_whole("neighbours", side, 0)

    def lattice(self, roles: Roles) -> Lattice:
        if not roles.feedback:
            raise FitError("Only a series that is fed back can be a lattice. Use `ngrc`.")
        known = roles.lattice or Lattice("ring", roles.series)
        variables = self.variables or known.variables
        sites, left = divmod(roles.series, variables)
        if left:
            raise FitError(
                f"{roles.series} columns cannot be {variables} variables at each site. "
                "Change `variables`, or the columns."
            )
        return Lattice(self.boundary or known.boundary, sites, variables)

    def _neighbourhoods(self, roles: Roles) -> Neighbourhoods:
        boundary, sites, variables, _ = self.lattice(roles)
        before, after = self.sides
        if before + 1 + after > sites:
            raise FitError(
                f"A neighbourhood spans {before + 1 + after} sites, and there are only {sites}. "
                "Lower `neighbours`."
            )
        lags, columns = self.window(roles._replace(series=variables))
        counts = np.where(columns < variables, before + 1 + after, 1)
        offsets = [np.arange(-before, after + 1) if c < variables else [0] for c in columns]
        window = lags.repeat(counts), columns.repeat(counts), np.concatenate(offsets)
        return Neighbourhoods(*window, sites, variables, boundary == "ring")

    def _components(self, width: int) -> int:
        """Count the principal components to keep, or return 0 if they would be the whole window."""
        if self.components is None or self.components >= width:
            return 0
        return self.components

    def _cost(self, rows: int, roles: Roles) -> Cost:
        around = self._neighbourhoods(roles)
        width = len(around.lags)
        leading = self._components(width) or width
        features = comb(leading + self.degree, self.degree) + width - leading
        drawn = sum(min(rows * int(n), self.subsample or 2**62) for n in np.diff(around.edges))
        remedy = "Lower `neighbours`, `delays` or `degree`, or set `components`."
        cost = feature_cost(drawn, features, remedy)
        method = f"{features:,} features on {drawn:,} site-steps"
        return cost._replace(method=method, bytes=cost.bytes + 8 * drawn * (2 + around.variables))

    def stops(self, data: TrainingSet) -> Array:
        lattice = self.lattice(data.roles)
        return lattice.spread(stops(list(map(lattice.pooled, data.paths))))

    def _model(self, data: TrainingSet) -> Model:
        return self._models(data, [self.ridge])[0]

    def _models(self, data: TrainingSet, ridges: Sequence[float]) -> Sequence[Model]:
        data = replace(data, series=data.series.shared(self.lattice(data.roles)))
        around = self._neighbourhoods(data.roles)
        settings = self.first_row, self.subsample, self.seed, self.noise, bool(self.increments)
        kinds = [
            SiteSteps(data, around, kind, self.scaler(data), *settings)
            for kind in range(len(around.edges) - 1)
        ]
        components = self._components(len(around.lags))
        axes = np.array([steps.axes(bool(components)) for steps in kinds])
        leading = np.ascontiguousarray(axes[:, :components])
        basis = Local(**vars(around), drivers=data.roles.drivers, degree=self.degree, axes=leading)
        solved = [self._weights(basis, *kind, ridges) for kind in zip(kinds, axes, strict=True)]
        increments = bool(self.increments and not data.expected)
        origin = self.origin(data, increments)
        return [
            self.readout(data, basis, Solution(weights, origin), increments)
            for weights in np.stack(solved, axis=1)
        ]

    def _weights(
        self, basis: Local, steps: SiteSteps, axes: Array, ridges: Sequence[float]
    ) -> Array:
        """Return the weights of one kind of site, for each ridge."""
        monomials = basis.monomials
        components = basis.axes.shape[1]

        def features(coordinates: Array) -> Array:
            nonlinear, linear = np.hsplit(coordinates, [len(monomials.lags)])
            return np.hstack([next(monomials.rows(nonlinear.copy(), 0)), linear])

        # Near an end some coordinates are always 0, and so are the features with those in them.
        (used,) = np.nonzero(features(np.array([axes.any(axis=1)], float))[0])
        blocks = (features(windows @ axes.T).take(used, axis=1) for windows, _ in steps)
        targets = np.concatenate([block for _, block in steps])
        penalty = np.r_[0.0, np.ones(len(used))]
        found: Any = solve_features(blocks, targets, penalty, ridges, relative=self.relative_ridge)
        terms = 1 + monomials.size
        weights = np.zeros((len(ridges), basis.variables, terms + len(axes) - len(monomials.lags)))
        weights[..., np.r_[0, 1 + used]] = [np.c_[bias, slopes] for slopes, bias, _ in found]
        if not components:
            return weights
        return np.dstack([weights[..., :terms], weights[..., terms:] @ axes[components:]])

    def _suited(self, history: Any) -> Self:
        """Move the same model onto the lattice of `history`."""
        fitted = self._require_fitted()
        core = fitted.model.core
        shape = np.shape(getattr(history, "T", ()))
        if not (isinstance(core, LinearReadout) and isinstance(core.basis, Local)):
            return self  # a prior is of one size
        basis = core.basis
        has_all = set(fitted.labels.series or [""]) <= set(column_labels(history) or ())
        if len(shape) != 2 or shape[0] == fitted.roles.fed or has_all:
            return self
        sites, left = divmod(shape[0], basis.variables)
        if left or sites < basis.least:
            raise InputError(
                f"history has {shape[0]} columns. Give this model at least "
                f"{basis.least} sites, with {basis.variables} column(s) for each."
            )
        other = copy(self)
        columns = np.arange(0, fitted.roles.fed, basis.sites).repeat(sites)
        moved = core.rearranged(replace(basis, sites=sites), columns)
        other.fitted_ = _rearranged(fitted, moved, columns, history)
        return other


def _rearranged(fitted: Fit, core: LinearReadout, columns: Indices, like: Any) -> Fit:
    """Put a core into a fit, for columns that are like these of the fit's."""
    if fitted.repair:
        repair = Repair._make(None if own is None else own[columns] for own in fitted.repair)
        fitted = replace(fitted, repair=repair, last_size=np.take(fitted.last_size, columns))
    transform = fitted.model.transform
    history = fitted.history[:0]
    envelope = fitted.envelope
    errors = fitted.residuals
    if errors is not None:  # or else sites that are treated alike would get the same noise
        errors = np.random.default_rng(0).permuted(errors[:, columns], axis=0)
    return replace(
        fitted,
        model=Transformed(core, transform) if any(transform) else core,
        history=replace(history, series=history.series[:, columns], filled=None),
        labels=fitted.labels._replace(series=column_labels(like), late=None),
        envelope=envelope
        and envelope._replace(low=envelope.low[columns], high=envelope.high[columns]),
        residuals=errors,
    )
