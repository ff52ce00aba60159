"""What lattices and fields share: sites, the names of their columns, and how they start."""

from abc import abstractmethod
from functools import cached_property
from typing import Any, Self

import numpy as np
from pydantic import Field, NonNegativeInt, model_validator

from kernel_ngrc import limits
from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.seeds import repeat_seed
from kernel_ngrc.equations.machine import evaluate_along
from kernel_ngrc.equations.parser import Assembler
from kernel_ngrc.errors import KeyedError
from kernel_ngrc.readers.recording import Recording
from kernel_ngrc.schema.sections import OneOrMore, listed
from kernel_ngrc.sources.initial_states import State, initial_states
from kernel_ngrc.sources.simulation import LYAPUNOV_SAMPLES, Flow

_SETTLING = 1000  # steps that are dropped after a start from noise
_LYAPUNOV_VALUES = 5_000_000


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
        return {"discard": _SETTLING} | data if from_noise else data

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
        fewer = max(samples // 10, min(samples, _LYAPUNOV_VALUES // len(self._names)))
        return super().lyapunov(fewer)
