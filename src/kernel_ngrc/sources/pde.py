"""A field in one periodic dimension, from its partial differential equation."""

import re
from functools import cached_property
from typing import Literal, Self

import numpy as np
from pydantic import PositiveFloat, model_validator

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.space import Lattice
from kernel_ngrc.equations.machine import Program, evaluate_along
from kernel_ngrc.equations.parser import Assembler
from kernel_ngrc.equations.spectral import ORDERS, Modes, Stepper, derivatives
from kernel_ngrc.errors import InputError, KeyedError
from kernel_ngrc.readers.recording import Recording
from kernel_ngrc.sources.spatial import Spatial

_TOLERANCE = 0.01  # of the field's spread: for its shortest waves, and for the error of one step
_CHECKS = 200  # samples at which those are measured
_TOO_COARSE = "The grid is too coarse: its shortest waves reach {}. Raise `sites`."
_TOO_LONG = "The `step` is too long: halving it changes one step by {}. Lower it."


class PDE(Spatial):
    """u_t = `linear` + `nonlinear`, for 0 <= x < `length`. Derivatives are u_x, u_xx and so on."""

    kind: Literal["pde"]
    linear: str | dict[str, str] = "0"
    """Constants times u and its derivatives. Put the stiff terms here. Or one for each field."""
    nonlinear: str | dict[str, str] = "0"
    """Any other terms, which may use x and t. Or one for each field."""
    length: PositiveFloat

    @model_validator(mode="after")
    def _check_grid(self) -> Self:
        for name, rates in zip(self._variables, self._rates.real, strict=True):
            if rates[-1] > 0 and rates[-1] != rates[0]:
                raise KeyedError(
                    "sites",
                    f"the grid is too coarse: `linear` makes even the shortest wave of {name} "
                    "grow. Raise `sites`, or check the sign of the highest derivative.",
                )
        assert self._nonlinear
        return self

    @property
    def lattice(self) -> Lattice:
        return Lattice("ring", self.sites, len(self._variables), self.length / self.sites)

    @cached_property
    def _variables(self) -> list[str]:
        """The keys of the terms or, for a single field, whatever they take a derivative of."""
        terms = [self.linear, self.nonlinear]
        if keys := [name for given in terms if isinstance(given, dict) for name in given]:
            return list(dict.fromkeys(keys))
        return re.findall(r"(\w+)_x+\b", " ".join(map(str, terms)))[:1] or ["u"]

    @property
    def _position(self) -> tuple[str, Array]:
        return "x", self.length * np.arange(self.sites) / self.sites

    def _assemble(self, key: str) -> Program:
        given = getattr(self, key)
        if isinstance(given, str) and len(self._variables) > 1 and given != "0":
            raise KeyedError(key, f"give it for each of {', '.join(self._variables)}, by name.")
        orders = ["", *("_" + "x" * order for order in range(1, ORDERS))]
        assembler = Assembler(["x", *(name + end for name in self._variables for end in orders)])
        assembler.define(self.constants, assembler.variables)
        assembler.admit_variables()
        texts = {
            n: given.get(n, "0") if isinstance(given, dict) else given for n in self._variables
        }
        return assembler.program(assembler.section(key, texts))

    @cached_property
    def _nonlinear(self) -> Program:
        return self._assemble("nonlinear")

    @cached_property
    @np.errstate(all="ignore")  # a term that overflows is refused like any that is not linear
    def _rates(self) -> Modes:
        """The rates at which `linear` changes each mode of each field."""
        program = self._assemble("linear")
        count = len(self._variables)
        found = evaluate_along(program, 0.0, np.eye(1 + count * ORDERS))[:, 1:]
        diagonal = found.reshape(count, count, ORDERS)[range(count), range(count)]
        probes = np.random.default_rng(0).normal(0, 10, (1 + count * ORDERS, 16))
        terms = diagonal[..., None] * probes[1:].reshape(count, ORDERS, -1)
        misses = abs(evaluate_along(program, 1.2345, probes) - terms.sum(axis=1))
        if not (misses <= 1e-10 * abs(terms).sum(axis=1)).all():
            raise KeyedError(
                "linear",
                "each term must be a constant times the field or one of its own derivatives. "
                "Move the others to `nonlinear`.",
            )
        return diagonal @ derivatives(self.length, self.sites)

    def _stepper(self, step: float) -> Stepper:
        return Stepper(self._rates, self._nonlinear, self.length, self.sites, step)

    @cached_property
    def _usual_stepper(self) -> Stepper:
        return self._stepper(self.step)

    def _noise(self) -> Array:
        """Draw smooth noise, which has only the longest quarter of the waves and a mean of 0."""
        modes = np.fft.rfft(super()._noise())
        modes[:, 0] = modes[:, 2 + self.sites // 8 :] = 0
        return np.fft.irfft(modes, self.sites)

    @np.errstate(all="ignore")
    def _sample(self, state: Array, start: int, every: int, samples: Array, initial: Array) -> None:
        for row in range(len(samples) if every else 0):
            if np.isfinite(state).all():
                time = (start + row * every) * self.step
                samples[row] = state[:] = self._usual_stepper.advance(state, time, every)

    def _fault(self, initial: Array, states: Array, times: Array) -> str:
        """Say how these states first fall short of being resolved, in time or in space."""
        usual = self._usual_stepper
        finer = self._stepper(self.step / 2)
        fields = self.lattice.fields
        level = fields(initial).mean(axis=1, keepdims=True)
        spread = 1e-9 * abs(initial).max()
        for state, t in zip(states, times, strict=True):
            spread = np.maximum(spread, _size(fields(state) - level))
            modes = np.fft.rfft(fields(state))
            modes[:, : modes.shape[1] * 9 // 10] = 0
            misses = {
                _TOO_COARSE: np.fft.irfft(modes, self.sites),
                _TOO_LONG: fields(usual.advance(state, t, 1) - finer.advance(state, t, 2)),
            }
            shares = {why: (_size(miss) / (spread + 1e-300)).max() for why, miss in misses.items()}
            why = max(shares, key=shares.__getitem__)
            if shares[why] > _TOLERANCE:
                return why.format(f"over {_TOLERANCE:.0%} of the field's spread")
        return ""

    def _remedy(self, initial: Array, steps: int) -> str:
        every = 1 + steps // _CHECKS
        states = [initial]
        for start in range(0, steps, every):
            states.append(self._usual_stepper.advance(states[-1], start * self.step, every))
        times = every * self.step * np.arange(len(states), dtype=float)
        fault = self._fault(initial, np.array(states), times)
        fault = fault or "It may need a smaller `step` or more `sites`."
        return f"{fault} Check the equations and `initial` too."

    def _record(self, initial: Array, name: str) -> Recording:
        """Simulate and check a run, which may stay finite and still be wrong.

        A rough start is let off if it smooths out.
        """
        with np.errstate(all="ignore"):
            recording = super()._record(initial, name)
            rows = slice(1, None, 1 + self.samples // _CHECKS)
            if fault := self._fault(
                initial, recording.values[rows], recording.timeline.ticks[rows]
            ):
                raise InputError(fault)
        return recording


def _size(fields: Array) -> Array:
    return np.sqrt((fields**2).mean(axis=1))
