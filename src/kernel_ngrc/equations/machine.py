"""A compiled register machine that evaluates parsed equations, and the integrators around it.

The registers hold t, the variables, and then constants, delayed values and intermediate results.
"""

import math
from typing import NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.storage.compiled import unfused

# An operation's code is its position here. `apply` follows the same order.
BINARY = ("+", "-", "*", "/", "**", "mod", "min", "max", "atan2")
UNARY = (
    *("neg", "abs", "sign", "floor", "ceil", "sqrt", "exp", "log", "log10", "log2"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "heaviside"),
)


class Program(NamedTuple):
    code: Indices  # rows of (operation, left, right, result), the last three being registers
    registers: Array
    outputs: Indices  # the register of each equation's value
    delayed: Indices  # rows of (variable, register)
    delays: Array  # of each of those rows


@unfused
def apply(operation: int, a: float, b: float) -> float:
    # fmt: off
    if operation == 0: return a + b
    if operation == 1: return a - b
    if operation == 2: return a * b
    if operation == 3: return a / b
    if operation == 4: return math.pow(a, b)
    if operation == 5: return a % b
    if operation == 6: return float(np.minimum(a, b))
    if operation == 7: return float(np.maximum(a, b))
    if operation == 8: return math.atan2(a, b)
    if operation == 9: return -a
    if operation == 10: return abs(a)
    if operation == 11: return float(np.sign(a))
    if operation == 12: return float(np.floor(a))
    if operation == 13: return float(np.ceil(a))
    if operation == 14: return math.sqrt(a)
    if operation == 15: return math.exp(a)
    if operation == 16: return math.log(a)
    if operation == 17: return math.log10(a)
    if operation == 18: return float(np.log2(a))
    if operation == 19: return math.sin(a)
    if operation == 20: return math.cos(a)
    if operation == 21: return math.tan(a)
    if operation == 22: return math.asin(a)
    if operation == 23: return math.acos(a)
    if operation == 24: return math.atan(a)
    if operation == 25: return math.sinh(a)
    if operation == 26: return math.cosh(a)
    if operation == 27: return math.tanh(a)
    return float(np.sign(a) + 1) / 2
    # fmt: on


@unfused
def evaluate(
    code: Indices, registers: Array, outputs: Indices, t: float, y: Array, out: Array
) -> None:
    """Write the equations' values at time t and state y into `out`."""
    registers[0] = t
    for i in range(len(y)):
        registers[1 + i] = y[i]
    for k in range(len(code)):
        registers[code[k, 3]] = apply(code[k, 0], registers[code[k, 1]], registers[code[k, 2]])
    for i in range(len(out)):
        out[i] = registers[outputs[i]]


@unfused
def evaluate_along(program: Program, t: float, states: Array) -> Array:
    """Return the equations' values, for each column of `states`."""
    code, registers, outputs, _, _ = program
    values = np.empty((len(outputs), states.shape[1]))
    for site in range(states.shape[1]):
        evaluate(code, registers, outputs, t, states[:, site], values[:, site])
    return values


@unfused
def _recall(memory: Array, initial: Array, variable: int, position: float, step: float) -> float:
    """Return a variable at a past position, counted in steps, by cubic Hermite interpolation."""
    if position <= 0:
        return float(initial[variable])
    k = math.ceil(position) - 1
    s = position - k
    left = k % memory.shape[1]
    right = (k + 1) % memory.shape[1]
    y0 = memory[0, left, variable]
    y1 = memory[0, right, variable]
    d0 = step * memory[1, left, variable]
    d1 = step * memory[1, right, variable]
    return float(
        y0 + s * (y1 - y0) + s * (s - 1) * ((1 - 2 * s) * (y1 - y0) + (s - 1) * d0 + s * d1)
    )


@unfused
def runge_kutta(
    program: Program, memory: Array, initial: Array, start: int, steps: int, step: float, hold: bool
) -> None:
    """Advance from point `start` by classical RK4.

    memory[0] and memory[1] are rings of past values and slopes: point k is at k mod their length.
    With `hold`, all four stages use the delayed values of the step's end.
    """
    code, registers, outputs, delayed, delays = program
    length, size = memory.shape[1:]
    y = memory[0, start % length].copy()
    trial = np.empty(size)
    slopes = np.empty((4, size))
    lags = delays / step
    for k in range(start, start + steps):
        begin = 0.0
        while begin < 1:
            # The history has a kink at t = 0, which each delay meets once. No step spans that time.
            end = 1.0
            for lag in lags:
                if not hold and begin + 1e-9 < lag - k < end - 1e-9:
                    end = lag - k
            h = (end - begin) * step
            for stage, share in enumerate((0.0, 0.5, 0.5, 1.0)):
                position = k + begin + share * (end - begin)
                for j in range(len(lags)):
                    past = (k + 1 if hold else position) - lags[j]
                    registers[delayed[j, 1]] = _recall(memory, initial, delayed[j, 0], past, step)
                for i in range(size):
                    trial[i] = y[i] + share * h * slopes[stage - 1, i] if stage else y[i]
                evaluate(code, registers, outputs, position * step, trial, slopes[stage])
                if stage == 0 and begin == 0:
                    for i in range(size):
                        memory[1, k % length, i] = slopes[0, i]
            for i in range(size):
                y[i] += h / 6 * (slopes[0, i] + 2 * slopes[1, i] + 2 * slopes[2, i] + slopes[3, i])
            begin = end
        for i in range(size):
            # The last stage's slope stands in until the next step computes the true one.
            memory[0, (k + 1) % length, i] = y[i]
            memory[1, (k + 1) % length, i] = slopes[3, i]


@unfused
def sample_flow(
    program: Program,
    memory: Array,
    initial: Array,
    start: int,
    every: int,
    step: float,
    hold: bool,
    samples: Array,
) -> None:
    """Go on as `runge_kutta` does, and fill a row of `samples` after `every` steps."""
    for row in range(len(samples)):
        runge_kutta(program, memory, initial, start + row * every, every, step, hold)
        for i in range(samples.shape[1]):
            samples[row, i] = memory[0, (start + (row + 1) * every) % memory.shape[1], i]


@unfused
def sample_map(program: Program, memory: Array, start: int, every: int, samples: Array) -> None:
    """Advance a map in place, and fill a row of `samples` after `every` steps.

    Row k of `memory` holds the variables k steps ago.
    """
    code, registers, outputs, delayed, delays = program
    for k in range(len(samples) * every):
        for j in range(len(delays)):
            registers[delayed[j, 1]] = memory[int(delays[j]), delayed[j, 0]]
        for lag in range(len(memory) - 1, 0, -1):
            for i in range(memory.shape[1]):
                memory[lag, i] = memory[lag - 1, i]
        evaluate(code, registers, outputs, float(start + k), memory[0], memory[0])
        for i in range(samples.shape[1]):
            samples[k // every, i] = memory[0, i]


@unfused
def euler_maruyama(program: Program, y: Array, start: int, step: float, draws: Array) -> None:
    """Advance dy = f dt + g dW in place, by a step for each row of standard normal `draws`.

    The program's outputs are the drifts f, and then the diffusions g.
    """
    terms = np.empty(2 * len(y))
    for k in range(len(draws)):
        evaluate(program.code, program.registers, program.outputs, (start + k) * step, y, terms)
        for i in range(len(y)):
            y[i] += terms[i] * step + terms[len(y) + i] * math.sqrt(step) * draws[k, i]
