"""A linear readout as equations in raw units."""

from collections import Counter, defaultdict
from math import prod

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.trajectory import Roles
from kernel_ngrc.data.transform import Transform
from kernel_ngrc.equations.law import CONSTANT, Law, written_sum
from kernel_ngrc.errors import InputError
from kernel_ngrc.models.expansions import Polynomial, polynomials, require_modest
from kernel_ngrc.recurrences.basis import Basis, Readout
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


def _seen(lag: int, column: int, rows: int) -> Sum:
    """Write an input as the model sees it, unscaled: the value, or its change over some rows."""
    return {((lag, column),): 1.0} | ({((lag + rows, column),): -1.0} if rows else {})


def _expanded(polynomial: Polynomial, readout: Readout, season: int) -> list[Sum]:
    """Write the constant and each monomial in the raw inputs."""
    lags, columns = polynomial.window
    fed = len(readout.bias)
    scales = readout.scale[columns] * polynomial.reach
    shifts = readout.shift[columns] + readout.scale[columns] * polynomial.middle
    entries = []
    for lag, column, shift, scale in zip(
        lags.tolist(), columns.tolist(), shifts, scales, strict=True
    ):
        seen = _seen(lag, column, season if column < fed else 0)
        entry = {term: weight / scale for term, weight in seen.items()}
        entries.append(entry | {(): -shift / scale} if shift else entry)
    sums: list[Sum] = [{(): 1.0}]
    for parent, factor in zip(
        polynomial.monomials.parents, polynomial.monomials.factors, strict=True
    ):
        sums.append(_times(sums[1 + parent], entries[factor]))
    return sums


def _next_values(basis: Basis, readout: Readout, season: int) -> dict[Term, Array]:
    """Return each raw term's weight in the next value of every variable."""
    outputs = len(readout.bias)
    weights: dict[Term, Array] = defaultdict(lambda: np.zeros(outputs))
    weights[()] += readout.bias
    for polynomial in polynomials(basis, readout.weights):
        sums = _expanded(polynomial, readout, season)
        for terms, shares in zip(sums, polynomial.weights.T, strict=True):
            for term, factor in terms.items():
                weights[term][polynomial.outputs] += factor * shares
    for column in range(outputs):
        if readout.increments:
            for term, factor in _seen(0, column, season).items():
                weights[term][column] += factor
        if season:
            weights[((season - 1, column),)][column] += 1.0
    return weights


def _require_digits(readout: Readout, weights: dict[Term, Array], widths: Array) -> None:
    """Refuse an expansion around a far origin, whose huge terms would cancel."""
    sizes = np.abs(readout.shift) + readout.scale
    gross = sum(
        np.abs(weight) * prod(sizes[c] for _, c in term) for term, weight in weights.items()
    )
    if readout.shift.any() and (gross > _CANCELLING * widths).any():
        raise InputError("in raw units its terms would cancel to within their rounding")


def law_of_map(
    basis: Basis,
    readout: Readout,
    transform: Transform,
    roles: Roles,
    names: list[str],
    widths: Array,
) -> Law:
    if transform.sqrt or transform.log or np.isfinite(readout.stops).any():
        raise InputError("with `sqrt`, `log` or `saturate` it is not a polynomial")
    weights = _next_values(basis, readout, transform.difference)
    _require_digits(readout, weights, widths)
    outputs = roles.series
    inputs = names if roles.feedback else names[outputs:]
    used = sorted(
        (weight for weight in weights if weights[weight].any()), key=lambda term: (len(term), term)
    )
    matrix = np.reshape([weights[term] for term in used], (len(used), outputs))
    require_modest(int(np.count_nonzero(matrix, axis=0).max()))
    return Law(names[:outputs], names[outputs:], [_name(t, inputs) for t in used], matrix, False)


def law_of_flow(flow: Flow) -> Law:
    names = list(map(str, flow.names))
    given = map(str, flow.terms)
    factors = [
        f"({name} {'-' if origin > 0 else '+'} {abs(origin)!r})".replace(".0)", ")")
        if origin
        else name
        for name, origin in zip(names, flow.offsets.tolist(), strict=True)
    ]
    terms = [
        next(given) if product is None else _name(tuple((0, k) for k in product), factors)
        for product in flow.products
    ]
    # A given term may repeat a monomial.
    weights: dict[str, Array] = defaultdict(lambda: np.zeros(flow.size))
    for term, column in zip(terms, flow.law.T, strict=True):
        if column.any():
            weights[term] += column
    matrix = np.reshape(list(weights.values()), (len(weights), flow.size))
    variables = names[: flow.size]
    drivers = names[flow.size :]
    sums = [
        f"{written_sum(variables, row[:-1].tolist(), 12)} = {row[-1]:z.12g}" for row in flow.sums
    ]
    return Law(variables, drivers, list(weights), matrix, True, flow.unexplained, flow.doubt, sums)
