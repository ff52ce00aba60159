"""One polynomial of a site's neighbourhood, evaluated at every site of a lattice."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices, Mask
from kernel_ngrc.data.space import Lattice
from kernel_ngrc.recurrences.basis import (
    NO_KICKS,
    Basis,
    Loops,
    Readout,
    empty_line,
    inner_products,
    push,
)
from kernel_ngrc.recurrences.monomials import Monomials, plain_monomials
from kernel_ngrc.storage.compiled import compiled

_CHUNK = 128  # sites to a pass, so that the partial sums stay in the processor's cache


@compiled
def _remember(line: Any, z: Array, wanted: bool) -> Array:
    return push(line, z)


@compiled
def _horner(
    weights: Array, firsts: Indices, values: Array, offsets: Indices, sums: Array, count: int
) -> None:
    """Evaluate the polynomial into sums[0].

    Row k gathers the terms that extend monomial k, divided by that monomial.

    Those start from monomials firsts[k] to firsts[k + 1] - 1, whose further factors are the last
    few coordinates. Monomial 0 is the constant.
    """
    for k in range(len(sums) - 1, -1, -1):
        first = firsts[k]
        stop = firsts[k + 1]
        row = sums[k, :count]
        factors = offsets[len(offsets) - (stop - first) :]
        if first >= len(sums):  # they are of the highest degree
            inner_products(values, factors, 0, weights[first:stop], row)
        else:
            row[:] = 0.0
            for j in range(len(factors)):
                factor = values[factors[j] :]
                rest = sums[first + j]
                for s in range(count):
                    row[s] += factor[s] * rest[s]
        weight = weights[k]
        for s in range(count):
            row[s] += weight


@compiled
def _at_every_site(model: Any, recent: Array, out: Array) -> None:
    """Set out[variable, site] = polynomial(axes @ w) + linear weights @ w.

    Here w is the site's window. Without `axes`, the polynomial is of w itself. Sites of one kind
    share their weights.
    """
    weights, axes, firsts, picks, edges, values, sums = model
    components, width = axes.shape[1:]
    offsets = _CHUNK * np.arange(width + components)  # of the entries, and then the components
    coordinates = offsets[width:] if components else offsets
    for kind in range(len(weights)):
        for start in range(edges[kind], edges[kind + 1], _CHUNK):
            count = min(_CHUNK, edges[kind + 1] - start)
            for entry in range(width):
                row = values[offsets[entry] :]
                picked = picks[entry, start:]
                for s in range(count):
                    row[s] = recent[picked[s]]
            for c in range(components):
                inner_products(values, offsets, 0, axes[kind, c], values[coordinates[c] :][:count])
            for variable in range(weights.shape[1]):
                terms = weights[kind, variable]
                result = out[variable * edges[-1] + start :][:count]
                _horner(terms, firsts, values, coordinates, sums, count)
                inner_products(values, offsets, 0, terms[firsts[-1] :], result)
                for s in range(count):
                    result[s] += sums[0, s]


@compiled
def _each_row(model: Any, rows: Array, out: Array) -> None:
    for t in range(len(rows)):
        _at_every_site(model, rows[t], out[t])


@dataclass(frozen=True)
class Neighbourhoods:
    """A site's window. Entry k is variable `columns[k]`, `offsets[k]` sites on, at `lags[k]`.

    Columns past the `variables` are drivers, which all the sites share. The sites of a ring are all
    of one kind. On a line, so are those whose window is whole, and each other is a kind of its own.
    """

    lags: Indices
    columns: Indices
    offsets: Indices
    sites: int
    variables: int
    ring: bool

    @property
    def least(self) -> int:
        """The sites that a window spans."""
        return int(np.ptp(self.offsets)) + 1

    @property
    def edges(self) -> Indices:
        """The first site of each kind, and then the number of sites."""
        left, right = (0, 0) if self.ring else (-self.offsets.min(), self.offsets.max())
        return np.r_[0 : left + 1, self.sites - right : self.sites + 1]

    def inside(self, site: int) -> Mask:
        """Mark the entries of a site's window that do not lie past an end."""
        return self.ring | ((site + self.offsets >= 0) & (site + self.offsets < self.sites))

    def inputs(self, sites: Indices) -> Indices:
        """Return the input column of each entry, shape (entries, sites).

        An entry past an end reads the end site.
        """
        places = sites + self.offsets[:, None]
        columns = self.columns[:, None]
        places = places % self.sites if self.ring else places.clip(0, self.sites - 1)
        drivers = columns + self.variables * (self.sites - 1)
        return np.where(columns < self.variables, columns * self.sites + places, drivers)


@dataclass(frozen=True)
class Local(Neighbourhoods, Basis):
    """The features are the lattice's recent inputs, and reading them out is the nonlinear part.

    It takes the `Monomials` of a window's components along `axes[kind]` or, if there are none, of
    its entries. The weights have shape (kinds, variables, terms): the constant's, the monomials',
    and then, beside components, those of the entries themselves.
    """

    drivers: int
    degree: int
    axes: Array  # shape (kinds, components, entries)

    loops = Loops.around(_remember, _at_every_site)

    def __post_init__(self) -> None:
        kinds, _, entries = self.axes.shape
        if (kinds + 1, entries) != (len(self.edges), len(self.lags)) or self.least > self.sites:
            raise ValueError("the arrays' shapes disagree")

    @property
    def monomials(self) -> Monomials:
        return plain_monomials(self.degree, self.axes.shape[1] or len(self.lags))

    @property
    def lattice(self) -> Lattice:
        return Lattice("ring" if self.ring else "line", self.sites, self.variables)

    @property
    def span(self) -> int:
        return int(self.lags.max()) + 1

    @property
    def size(self) -> int:
        return self.span * (self.sites * self.variables + self.drivers)

    def takes(self, weights: Array, outputs: int) -> bool:
        kinds, components, entries = self.axes.shape
        linear = entries if components else 0
        shape = kinds, self.variables, 1 + self.monomials.size + linear
        return weights.shape == shape and outputs == self.sites * self.variables

    def state(self, dimension: int) -> tuple[Any, ...]:
        return empty_line(self.size, np.arange(self.size))

    def _model(self, weights: Array) -> Any:
        picks = self.lags[:, None] * (self.size // self.span) + self.inputs(np.arange(self.sites))
        firsts = 1 + np.searchsorted(
            self.monomials.parents, np.arange(-1, self.monomials.parents[-1] + 2)
        )
        room = np.empty(sum(self.axes.shape[1:]) * _CHUNK), np.empty((len(firsts) - 1, _CHUNK))
        return weights, self.axes, firsts, picks, self.edges, *room

    @property
    def step_flops(self) -> float:
        return 4.0 * self.sites * (self.monomials.size + self.axes.size)

    def read(self, rows: Array, weights: Array) -> Array:
        outputs = np.empty((len(rows), self.sites * self.variables))
        _each_row(self._model(weights), rows, outputs)
        return outputs

    def roll(
        self, past: Array, last: Array, drivers: Array, readout: Readout, kicks: Array = NO_KICKS
    ) -> Array:
        model = readout._replace(weights=self._model(readout.weights))
        return super().roll(past, last, drivers, model, kicks)
