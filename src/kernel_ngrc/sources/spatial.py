"""What lattices and fields share: sites, the names of their columns, and how they start."""

from abc import abstractmethod
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeInt, model_validator

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.space import Boundary, Lattice
from kernel_ngrc.equations.machine import Program, evaluate_along
from kernel_ngrc.equations.parser import Assembler
from kernel_ngrc.errors import InputError, KeyedError, require_among
from kernel_ngrc.readers.recording import Recording
from kernel_ngrc.schema import OneOrMore, listed
from kernel_ngrc.sources.base import repeat_seed
from kernel_ngrc.sources.simulated import Integrated
from kernel_ngrc.sources.simulation import LYAPUNOV_SAMPLES, Flow, State, initial_states


class Spatial(Flow):
    sites: int = Field(ge=3, le=limits.SITES)
    initial: OneOrMore[State | float | str] | None = None
    """An expression in the position, or one for each variable, or a list. Default: noise."""
    seed: NonNegativeInt = 0
    """Of that noise."""
    discard: NonNegativeInt = 0
    """Steps dropped at the start. Default: 1,000 after a start from noise, or else none."""

    @model_validator(mode="before")
    @classmethod
    def _settle(cls, data: Any) -> Any:
        from_noise = isinstance(data, dict) and data.get("initial") is None
        return {"discard": 1000} | data if from_noise else data

    @property
    @abstractmethod
    def _variables(self) -> list[str]:
        """The names of the variables at each site."""

    @property
    @abstractmethod
    def _position(self) -> tuple[str, Array]:
        """Its symbol, and its value at each site."""

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        if (symbol := self._position[0]) in self._variables:
            raise ValueError(f"`{symbol}` is the position. Give the variable another name.")
        return self

    @cached_property
    def _bundles(self) -> dict[str, list[str]]:
        bundles = {}
        for name in self._variables:
            stem = f"{name}_" if name[-1].isdigit() else name
            bundles[name] = [f"{stem}{site + 1}" for site in range(self.sites)]
        return bundles

    @property
    def _names(self) -> list[str]:
        return [name for names in self._bundles.values() for name in names]

    def _noise(self) -> Array:
        """Draw an initial state of shape (variables, sites)."""
        return np.random.default_rng(self.seed).standard_normal((len(self._variables), self.sites))

    @cached_property
    def _initials(self) -> Array:
        if self.initial is None:
            return self._noise().reshape(1, -1)
        given: list[Any] = [
            state if isinstance(state, dict) else dict.fromkeys(self._variables, state)
            for state in listed(self.initial)
        ]
        states = initial_states(
            given if isinstance(self.initial, list) else given[0], self._variables
        )
        symbol, positions = self._position
        rows = []
        for key, state in states.items():
            assembler = Assembler([symbol])
            assembler.define(self.constants, [symbol])
            assembler.admit_variables()
            program = assembler.program(assembler.section(key, state))
            rows.append(evaluate_along(program, 0.0, positions[None]).ravel())
            if not np.isfinite(rows[-1]).all():
                raise KeyedError(
                    key, "it is not finite at every site. Look for a division by zero."
                )
        return np.array(rows)

    def redrawn(self, repeat: int) -> list[Recording]:
        if self.initial is None:
            return self.changed(seed=repeat_seed(self.seed, repeat, "source")).record()
        return super().redrawn(repeat)

    def lyapunov(self, samples: int = LYAPUNOV_SAMPLES) -> float | None:
        """Estimate the exponent from fewer samples.

        Many sites average the growth rate sooner than few.
        """
        fewer = max(samples // 10, min(samples, 5_000_000 // len(self._names)))
        return super().lyapunov(fewer)


# A lattice: the same ordinary differential equations at every site, coupled to its neighbours.


class _SiteAssembler(Assembler):
    """Writes the equations out for one site after another. `i` is a constant each time."""

    indexed = True

    def __init__(self, source: "Sites") -> None:
        super().__init__(source._names)
        self.source = source
        self.fields = list(source.equations)

    def site_value(self, name: str, index: int) -> int:
        require_among([name], self.fields, "'{}' has no equation, so no index.")
        site = self.registers[index]
        sites = self.source.sites
        if index not in self.constants or site % 1:
            raise InputError(f"an index is a whole number of sites, as in {name}[i + 1].")
        if self.source.outside is not None and not 0 <= site < sites:
            return self.constant(self.source.outside)
        site = site % sites if self.source.boundary == "ring" else min(max(site, 0), sites - 1)
        return 1 + self.fields.index(name) * sites + int(site)

    def at(self, site: int) -> list[int]:
        index = self.constant(site)
        self.symbols |= {"t": 0, "i": index}
        self.symbols |= {name: self.site_value(name, index) for name in self.fields}
        return self.section("equations", self.source.equations)


class Sites(Spatial, Integrated):
    """Sites along one dimension. x[i + 1] is the next site's x, and `i` counts from 0."""

    kind: Literal["lattice"]
    equations: dict[str, str] = Field(min_length=1)
    """Each variable's derivative at site i."""
    boundary: Boundary = "ring"
    outside: float | None = None
    """On a line, the value past its ends. Default: the end site's own."""

    @model_validator(mode="after")
    def _check_equations(self) -> Self:
        if self.outside is not None and self.boundary == "ring":
            raise KeyedError("outside", "a ring has no ends. Remove it, or set `boundary: line`.")
        assert self._program
        return self

    @property
    def lattice(self) -> Lattice:
        return Lattice(self.boundary, self.sites, len(self.equations))

    @property
    def _variables(self) -> list[str]:
        return list(self.equations)

    @property
    def _position(self) -> tuple[str, Array]:
        return "i", np.arange(float(self.sites))

    @cached_property
    def _program(self) -> Program:
        assembler = _SiteAssembler(self)
        assembler.define(self.constants, ["i", *self.equations])
        outputs = np.transpose(list(map(assembler.at, range(self.sites))))
        return assembler.program(outputs.ravel().tolist())
