"""Each basis that is a polynomial, written out in the monomials of its scaled inputs."""

from collections.abc import Callable
from math import comb
from typing import Any, NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.errors import InputError
from kernel_ngrc.recurrences.basis import Basis
from kernel_ngrc.recurrences.chebyshev import Chebyshev
from kernel_ngrc.recurrences.delays import Window
from kernel_ngrc.recurrences.filtered import Filtered
from kernel_ngrc.recurrences.local import Local
from kernel_ngrc.recurrences.monomials import Monomials, plain_monomials
from kernel_ngrc.recurrences.polynomial import PolynomialSections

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
    weights = np.c_[np.zeros(len(weights)), weights]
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
