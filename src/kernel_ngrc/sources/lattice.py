"""A lattice: the same ordinary differential equations at every site, coupled to its neighbours."""

from functools import cached_property
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.lattice import Boundary, Lattice
from kernel_ngrc.equations.machine import Program
from kernel_ngrc.equations.parser import Assembler
from kernel_ngrc.errors import InputError, KeyedError, suggest
from kernel_ngrc.sources.simulated import Integrated
from kernel_ngrc.sources.spatial import Spatial


class _SiteAssembler(Assembler):
    """Writes the equations out for one site after another. `i` is a constant each time."""

    indexed = True

    def __init__(self, source: "Sites") -> None:
        super().__init__(source._names)
        self.source = source
        self.fields = list(source.equations)

    def site_value(self, name: str, index: int) -> int:
        if name not in self.fields:
            raise InputError(f"'{name}' has no equation, so no index. {suggest(name, self.fields)}")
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
