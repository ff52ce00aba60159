"""A fitted model as equations in raw units."""

from collections import Counter, defaultdict
from math import prod

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.equations.law import CONSTANT, Law
from kernel_ngrc.equations.terms import symbols
from kernel_ngrc.errors import InputError
from kernel_ngrc.estimators.fitted import Fitted, Predictor
from kernel_ngrc.estimators.polynomials import Polynomial, polynomials, require_modest
from kernel_ngrc.recurrences.flow import Flow

Term = tuple[tuple[int, int], ...]  # the lag and the column of each raw input in a product
Sum = dict[Term, float]

_CANCELLING = 1e10  # times the values themselves. Larger terms leave too few digits in their sum


def _name(term: Term, inputs: list[str]) -> str:
    factors = []
    for (lag, column), power in Counter(term).items():
        value = f"{inputs[column]}(t - {lag})" if lag else inputs[column]
        factors.append(f"{value}^{power}" if power > 1 else value)
    return "*".join(factors) or CONSTANT


def _times(left: Sum, right: Sum) -> Sum:
    found: Sum = defaultdict(float)
    for first, a in left.items():
        for second, b in right.items():
            found[tuple(sorted(first + second))] += a * b
    require_modest(len(found))
    return found


def _seen(model: Fitted, lag: int, column: int) -> Sum:
    """Write an input as the model sees it, unscaled: the value, or its change over a season."""
    rows = model.transform.difference if column < model.roles.fed else 0
    return {((lag, column),): 1.0} | ({((lag + rows, column),): -1.0} if rows else {})


def _expanded(model: Fitted, polynomial: Polynomial) -> list[Sum]:
    """Write the constant and each monomial in the raw inputs."""
    (lags, columns), readout = polynomial.window, model.readout
    scales = readout.scale[columns] * polynomial.reach
    shifts = readout.shift[columns] + readout.scale[columns] * polynomial.middle
    entries = []
    for lag, column, shift, scale in zip(
        lags.tolist(), columns.tolist(), shifts, scales, strict=True
    ):
        entry = {term: weight / scale for term, weight in _seen(model, lag, column).items()}
        entries.append(entry | {(): -shift / scale} if shift else entry)
    sums: list[Sum] = [{(): 1.0}]
    for parent, factor in zip(
        polynomial.monomials.parents, polynomial.monomials.factors, strict=True
    ):
        sums.append(_times(sums[1 + parent], entries[factor]))
    return sums


def _next_values(model: Fitted) -> dict[Term, Array]:
    """Return each raw term's weight in the next value of every variable."""
    outputs, readout, season = model.roles.series, model.readout, model.transform.difference
    weights: dict[Term, Array] = defaultdict(lambda: np.zeros(outputs))
    weights[()] += readout.bias
    for polynomial in polynomials(model.basis, readout.weights):
        for terms, own in zip(_expanded(model, polynomial), polynomial.weights.T, strict=True):
            for term, factor in terms.items():
                weights[term][polynomial.outputs] += factor * own
    for column in range(outputs):
        if readout.increments:
            for term, factor in _seen(model, 0, column).items():
                weights[term][column] += factor
        if season:
            weights[((season - 1, column),)][column] += 1.0
    return weights


def _require_digits(model: Fitted, weights: dict[Term, Array]) -> None:
    """Refuse an expansion around a far origin, whose huge terms would cancel."""
    readout = model.readout
    if not (readout.shift.any() and model.ranges):
        return
    sizes = np.abs(readout.shift) + readout.scale
    gross = sum(np.abs(own) * prod(sizes[c] for _, c in term) for term, own in weights.items())
    low, high = model.ranges.series
    if (gross > _CANCELLING * np.where(high > low, high - low, 1 + np.abs(high))).any():
        raise InputError("in raw units its terms would cancel to within their rounding")


def _law_of_map(model: Fitted) -> Law:
    if model.transform.sqrt or np.isfinite(model.readout.stops).any():
        raise InputError("with `sqrt` or `saturate` it is not a polynomial")
    weights = _next_values(model)
    _require_digits(model, weights)
    names, outputs = symbols(model.labels, model.roles), model.roles.series
    inputs = names if model.roles.feedback else names[outputs:]
    used = sorted((own for own in weights if weights[own].any()), key=lambda own: (len(own), own))
    matrix = np.reshape([weights[term] for term in used], (len(used), outputs))
    require_modest(int(np.count_nonzero(matrix, axis=0).max()))
    return Law(names[:outputs], names[outputs:], [_name(t, inputs) for t in used], matrix, False)


def _law_of_flow(flow: Flow) -> Law:
    names, monomials, products = list(map(str, flow.names)), flow.monomials, list[Term]([()])
    for parent, factor in zip(monomials.parents, monomials.factors.tolist(), strict=True):
        products.append((*products[1 + parent], (0, factor)))
    terms = [CONSTANT, *map(str, flow.terms), *(_name(own, names) for own in products[1:])]
    # A given term may repeat a monomial.
    weights: dict[str, Array] = defaultdict(lambda: np.zeros(flow.size))
    for term, own in zip(terms, flow.law.T, strict=True):
        if own.any():
            weights[term] += own
    matrix = np.reshape(list(weights.values()), (len(weights), flow.size))
    variables, drivers = names[: flow.size], names[flow.size :]
    return Law(variables, drivers, list(weights), matrix, True, flow.unexplained, flow.doubt)


def law_of(model: Fitted) -> Law:
    """Write a single model out. An InputError says in a clause why it cannot be."""
    if model.repair and model.repair.relative.any():
        raise InputError("it measures each trajectory in its own size")
    return _law_of_flow(model.basis) if isinstance(model.basis, Flow) else _law_of_map(model)


def best_with_law(model: Predictor) -> tuple[Fitted, Law]:
    """Return the best member that can be written out, and its law."""
    reasons = []
    for member in model.members:
        try:
            return member, law_of(member)
        except InputError as error:
            reasons.append(str(error))
    raise InputError(
        f"This model has no equations: {reasons[0]}. ContinuousNGRC has them. So do NGRC, "
        "PolynomialKernel, AdditiveNGRC, FilteredNGRC and LocalNGRC at a modest size, and Auto "
        "where it has chosen one of those."
    )
