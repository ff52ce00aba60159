"""NG-RC in continuous time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from math import comb, floor, log10
from typing import Annotated

import numpy as np

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import Array, Mask
from kernel_ngrc.data.labels import Labels
from kernel_ngrc.data.scaling import UNCHANGED, Normalize, Scaler, TrainingSet
from kernel_ngrc.data.trajectory import Roles
from kernel_ngrc.equations.parser import parse_terms, symbols
from kernel_ngrc.equations.prior import Prior, is_flow
from kernel_ngrc.errors import FitError, InputError
from kernel_ngrc.estimators.base import Cost
from kernel_ngrc.estimators.regression import Regression
from kernel_ngrc.estimators.treatments import Treated
from kernel_ngrc.limits import NonNegative, ParameterError, blaming_the_prior, require_whole
from kernel_ngrc.models.fit import Fit
from kernel_ngrc.models.model import Model
from kernel_ngrc.recurrences.basis import BLOCK
from kernel_ngrc.recurrences.flow import Flow
from kernel_ngrc.solvers import Solution
from kernel_ngrc.solvers.hidden.flow import CHOOSING_EVERY, ROUNDS, Descent
from kernel_ngrc.solvers.hidden.flow_search import find_law
from kernel_ngrc.solvers.hidden.path import Piece
from kernel_ngrc.solvers.hidden.smoother import piece_of, stretches

_HIGHEST_DEGREE = 7  # that is tried unasked
_USUAL_WEIGHTS = 400  # at most, in a degree above 2 that is tried unasked
_MOST_WEIGHTS = 1000  # in any law. All are fitted as one problem, several times over
_ROWS_A_TERM = 5  # at least, in such a degree
_FAR = 3  # spreads from zero. The monomials of a column so far out are nearly alike


@dataclass(eq=False, kw_only=True)
class ContinuousNGRC(Regression):
    """A differential equation dx/dt = f(x), fitted together with the hidden path behind the data.

    f is a sparse sum of monomials. The observations may lie at any times, and must show every
    variable of the system. Every forecast starts from the state that an extended Kalman filter
    finds in the history. A parameter enters linearly or, if it takes four values or more, up to its
    square.

    The law is in the units of the data. So `sqrt` and `difference` are refused, and the arguments
    that scale the inputs, `relative_ridge`, `increments`, `noise` and `seed` are not used.

    Parameters
    ----------
    degree : int, optional
        The highest degree of a monomial. By default it is chosen from the data.
    terms : list of str
        Further terms that any equation may use, such as "sin(angle)". They are written as a
        config's equations are, in the names of the variables and the time `t`.
    sparse : bool
        Keep only the terms that the data support.

    Examples
    --------
    >>> decay = np.exp(-0.1 * np.arange(40))
    >>> ContinuousNGRC().fit(decay).coefficients().round(6).to_dict()
    {'x': {'x': -0.1}}
    """

    name = "continuous"
    may_have_law = smooths = True
    needs_even_steps = False
    shares_features = False  # the terms depend on the ridge

    degree: Annotated[int, partial(require_whole, least=0, most=1000)] | None = None
    terms: Sequence[str] = ()
    sparse: bool = True
    ridge: NonNegative = 0.0
    normalize: Normalize = "none"

    def check(self) -> None:
        super().check()
        listed = isinstance(self.terms, list | tuple | np.ndarray)
        if not listed or not all(isinstance(term, str) for term in self.terms):
            problem = f'must be a list of expressions, such as ["sin(x)"]: got {self.terms!r}.'
            raise ParameterError("terms", problem)
        for name in ("sqrt", "log", "difference", "covariates"):
            if getattr(self, name):
                raise ParameterError(name, "does not apply to a law in raw units. Unset it.")
        if self.prior is not None and not is_flow(self.prior):
            raise ParameterError("prior", "must be differential equations, to be part of a law.")

    def _treated(self, data: TrainingSet, folds: Sequence[Mask] | None = None) -> Treated:
        return data, lambda model, _: model  # its prior becomes part of the law

    def check_columns(self, labels: Labels, roles: Roles) -> None:
        super().check_columns(labels, roles)
        try:
            parse_terms(tuple(map(str, self.terms)), tuple(symbols(labels, roles)))
        except InputError as error:
            raise ParameterError("terms", f"has {error}") from None

    def _count_terms(self, degree: int, roles: Roles) -> int:
        return comb(roles.inputs + degree, degree) + len(self.terms)

    def _highest_degree(self, rows: int, roles: Roles) -> int:
        if self.degree is not None:
            return self.degree
        for degree in range(_HIGHEST_DEGREE, 2, -1):
            count = self._count_terms(degree, roles)
            if count * roles.series <= _USUAL_WEIGHTS and count * _ROWS_A_TERM <= rows:
                return degree
        count = self._count_terms(2, roles)
        return 2 if count * roles.series <= _MOST_WEIGHTS and 2 * count <= rows else 1

    def _cost(self, rows: int, roles: Roles) -> Cost:
        if not roles.feedback:
            raise FitError("Only a series that is fed back has a vector field. Use `ngrc`.")
        highest = self._highest_degree(rows, roles)
        weights = self._count_terms(highest, roles) * roles.series
        remedy = "Lower `degree`, or take fewer columns."
        limits.require_few(weights, "weights", _MOST_WEIGHTS, remedy)
        values = rows * roles.series
        memory = 8 * (4 * BLOCK * roles.series * weights + 6 * weights**2 + 30 * values)
        usual = self._count_terms(self.degree or min(highest, 2), roles) * roles.series
        choosing = 2 * values * (ROUNDS / CHOOSING_EVERY * usual**2 + weights**2)
        method = f"up to {weights:,} terms on {rows:,} rows"
        # A round's integration and banded algebra take as long as 2e4 flops for each value.
        return Cost(method, memory, choosing + ROUNDS * 2e4 * values, remedy)

    def completed(self, model: Model, data: TrainingSet) -> Fit:
        caution = model.law([], data.roles, UNCHANGED).caution
        return replace(super().completed(model, data), caution=caution)

    def scaler(self, data: TrainingSet) -> Scaler:
        return data.input_scaler("none")

    def _blank_flow(self, data: TrainingSet) -> Flow:
        """Make a flow with every term that may be used, and no weights yet."""
        roles = data.roles
        clock = data.trajectories[-1].clock
        degree = self._highest_degree(sum(data.extent.pairs), roles)
        step = clock.step if clock else 1.0
        zeros = np.zeros(roles.series)
        values = min(map(len, data.extent.parameter_values), default=0)
        # Three values fix a parabola, and one more tests it.
        constant = Flow(
            names=np.array(symbols(data.labels, roles)),
            terms=np.array([" ".join(term.split()) for term in self.terms], str),
            degree=0,
            law=np.zeros((roles.series, 1 + len(self.terms))),
            noise=zeros,
            process=zeros,
            centre=data.series.mean,
            spread=np.where(data.series.std > 0, data.series.std, 1 + np.abs(data.series.mean)),
            step=step,
            fine=step,
            coarse=step,
            parameters=roles.series + np.array(roles.parameters, int),
            parameter_degree=2 if values >= 4 else 1,
        )
        return constant.with_degree(degree)

    def _model(self, data: TrainingSet) -> Model:
        if self.prior is not None:  # each of its equations is one term, which is cheaper than many
            with blaming_the_prior():
                prior = Prior.for_data(self.prior, data)
            terms = [*self.terms, *prior.right_sides(symbols(data.labels, data.roles))]
            return replace(self, prior=None, terms=list(dict.fromkeys(terms)))._model(data)
        self.check_columns(data.labels, data.roles)
        fed = data.roles.series
        varying = data.series.std > 0
        if varying.all() or not varying.any():
            flow = self._flow(data)
        else:  # a constant has no variance to learn, and its powers say nothing
            whole = self._blank_flow(data)
            terms = list(map(str, whole.terms))
            for name, value in zip(
                whole.names[:fed][~varying], whole.centre[~varying], strict=True
            ):
                terms = [re.sub(rf"\b{name}\b", f"({float(value)!r})", term) for term in terms]
            names = whole.names.tolist()
            rest = data.with_columns(varying, Labels(list(compress(names, varying)), names[fed:]))
            flow = replace(self, terms=terms)._flow(rest).with_constants(whole, varying)
        return self.readout(data, flow, Solution(np.eye(fed), np.zeros(fed)))

    def _flow(self, data: TrainingSet) -> Flow:
        washed = [trajectory[self.first_row :] for trajectory in data.trajectories]
        parts = [whole[rows] for whole in washed for rows in stretches(whole)]
        if not parts:
            raise FitError("Too few rows were measured in a row to learn a law. Give more.")
        change = np.concatenate([np.diff(part.series, axis=0) ** 2 for part in parts]).mean(axis=0)

        def laid_out(flow: Flow) -> Descent:
            pieces = [piece_of(flow, part, self.scaler(data)) for part in parts]
            return Descent(pieces, change, bool(self.sparse), float(self.ridge))

        blank = self._blank_flow(data)
        _require_finite_terms(blank, laid_out(blank).pieces)
        flows = [blank]
        origin = _origin(data)
        if origin.any():
            flows.append(replace(blank, origin=origin))
        return find_law(flows, laid_out, any_degree=self.degree is None)


def _origin(data: TrainingSet) -> Array:
    """Take a round number near the mean of each column that lies far from zero.

    A law may still be sparse around zero, so both origins are tried.
    """
    mean, spread = data.centre
    spread[[data.roles.series + place for place in data.roles.parameters]] = 0.0  # they stay raw
    far = np.flatnonzero((np.abs(mean) > _FAR * spread) & (spread > 0))
    origin = np.zeros(len(mean))
    origin[far] = [round(mean[k], -floor(log10(spread[k]))) for k in far]
    return origin


def _require_finite_terms(flow: Flow, pieces: Sequence[Piece]) -> None:
    given = flow.with_degree(0)
    for piece in pieces:
        finite = np.isfinite(given.terms_at(piece.start)[:, 1:])
        if not finite.all():
            row, term = np.argwhere(~finite)[0]
            raise FitError(
                f"The term '{flow.terms[term]}' has no value at t = {piece.start[row, -2]:g}. "
                "Change it so that it is defined on all the data, as sqrt(abs(x)) is."
            )
