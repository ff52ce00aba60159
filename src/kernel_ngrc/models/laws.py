"""A linear readout as equations in raw units."""

from collections import Counter, defaultdict
from collections.abc import Callable
from math import comb, prod
from typing import Any, NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.scaling import Transform
from kernel_ngrc.data.trajectory import Roles
from kernel_ngrc.equations.law import CONSTANT, Law, written_sum
from kernel_ngrc.errors import InputError
from kernel_ngrc.recurrences.basis import Basis, Readout, Window
from kernel_ngrc.recurrences.chebyshev import Chebyshev
from kernel_ngrc.recurrences.filtered import Filtered
from kernel_ngrc.recurrences.flow import Flow
from kernel_ngrc.recurrences.local import Local
from kernel_ngrc.recurrences.monomials import Monomials, PolynomialSections, plain_monomials

# Each basis that is a polynomial, written out in the monomials of its scaled inputs.


MOST_TERMS = 1000  # in one equation


class Polynomial(NamedTuple):
    """Some outputs, as weights @ (1, monomials) of (window - middle) / reach."""

    outputs: Indices
    window: Window
    monomials: Monomials
    weights: Array
    middle: Array | float = 0.0
    reach: Array | float = 1.0


def require_modest(terms: int) -> None:
    if terms > MOST_TERMS:
        raise InputError(f"its polynomial has {terms:,} terms, and the limit is {MOST_TERMS:,}")


def _of_all_outputs(window: Window, monomials: Monomials, weights: Array) -> list[Polynomial]:
    weights = np.pad(weights, [(0, 0), (1, 0)])  # for the constant
    return [Polynomial(np.arange(len(weights)), window, monomials, weights)]


def _of_monomials(basis: Monomials, weights: Array) -> list[Polynomial]:
    if len(basis.decays):
        raise InputError("with `decays`, it depends on the whole past")
    require_modest(1 + basis.size)
    return _of_all_outputs(basis.window, basis, weights)


def _of_sections(basis: PolynomialSections, weights: Array) -> list[Polynomial]:
    require_modest(comb(basis.window.width + basis.degree, basis.degree))
    monomials = plain_monomials(basis.degree, basis.window.width)
    at_centres = np.vstack(list(monomials.rows(basis.centres().T.copy(), 0)))
    expanded = weights @ at_centres * monomials.multinomials(basis.degree)
    return _of_all_outputs(basis.window, monomials, expanded)


def _of_chebyshev(basis: Chebyshev, weights: Array) -> list[Polynomial]:
    """Write it as it is within the training range. Beyond that, only its linear terms move on."""
    require_modest(1 + basis.size)
    width = basis.window.width
    degree = basis.degree
    powers = np.zeros((degree + 1, degree + 1))  # of each Chebyshev polynomial
    for order, row in enumerate(np.eye(degree + 1)):
        powers[order, : order + 1] = np.polynomial.chebyshev.cheb2poly(row)
    expanded = np.einsum("oke,kp->ope", weights.reshape(-1, degree, width), powers[1:])
    flat = np.c_[expanded[:, 0].sum(axis=1), expanded[:, 1:].reshape(len(weights), -1)]
    parents = np.maximum(np.arange(basis.size) - width, -1)
    monomials = Monomials(*basis.window, parents, np.arange(basis.size) % width, np.empty(0))
    outputs = np.arange(len(weights))
    return [Polynomial(outputs, basis.window, monomials, flat, basis.middle, basis.reach)]


def _of_local(basis: Local, weights: Array) -> list[Polynomial]:
    if basis.axes.shape[1]:
        raise InputError("it is a polynomial of principal `components`")
    require_modest(weights.shape[2])
    sites = np.arange(basis.sites)
    kinds = np.searchsorted(basis.edges, sites, side="right") - 1
    return [
        Polynomial(
            site + basis.sites * np.arange(basis.variables),
            Window(basis.lags, columns),
            basis.monomials,
            weights[kind],
        )
        for site, kind, columns in zip(sites, kinds, basis.inputs(sites).T, strict=True)
    ]


_WRITERS: dict[type[Basis], Callable[[Any, Array], list[Polynomial]]] = {
    Monomials: _of_monomials,
    Filtered: _of_monomials,
    PolynomialSections: _of_sections,
    Chebyshev: _of_chebyshev,
    Local: _of_local,
}


def polynomials(basis: Basis, weights: Array) -> list[Polynomial]:
    """Write out a basis's readout, less its bias. An InputError says in a clause why it cannot."""
    if type(basis) not in _WRITERS:
        raise InputError("it is not a polynomial")
    return _WRITERS[type(basis)](basis, weights)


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
