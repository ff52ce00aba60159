"""The Lyapunov spectrum and the bifurcations of a row's model, and of its system's equations."""

from math import hypot, isfinite
from typing import Any

import numpy as np

from kernel_ngrc.analysis.exponents import Agreement, agreed_spectrum
from kernel_ngrc.analysis.spectrum import MOST_STEPS
from kernel_ngrc.analysis.sweep import Diagram, Known, Outcome, learned_diagram, sweep, unsweepable
from kernel_ngrc.data.dataset import Dataset, TimedSplit
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.errors import FitError, InputError
from kernel_ngrc.models.members import long_runner, long_runner_name
from kernel_ngrc.sources.base import Source
from kernel_ngrc.sources.simulation import simulation_at, true_run, true_spectrum
from kernel_ngrc.steps.outcomes import Trained, fit_of

# The Lyapunov spectrum of a row's model, and that of its system's equations.


Exponents = dict[str, Any]  # the content of exponents.json


def _longest_test(data: Dataset) -> TimedSplit:
    """Choose the trajectory from which models and equations both run: the longest test."""
    return max(data.tests, key=lambda test: test.steps)


def _missing(reason: str) -> Exponents:
    return {"quantities": {}, "note": reason}


def _quantities(found: Agreement, data: Dataset) -> Exponents:
    """Give each quantity's value, its standard error, and whether the delays may have added it."""
    spectrum = found.spectrum
    step = data.timeline.step
    if not np.isfinite(spectrum.exponents).all():
        return _missing("It blew up in its free run.")
    each = zip(spectrum.exponents / step, found.errors / step, found.added.tolist(), strict=True)
    quantities: dict[str, Any] = {f"exponent_{place}": own for place, own in enumerate(each, 1)}
    dimension, error = spectrum.dimension()
    note = found.note
    if isfinite(dimension + error):
        error = hypot(error, found.dimension_scatter)
        quantities["kaplan_yorke"] = dimension, error, bool(found.added.any())
    else:
        note = f"{note} The dimension needs more exponents: raise `exponents`.".strip()
    start = _longest_test(data).trajectory
    trajectory = start.name if start.parameters else ""
    return {
        "quantities": quantities,
        "steps": spectrum.steps,
        "trajectory": trajectory,
        "note": note,
    }


def learned_exponents(trained: Trained, data: Dataset, count: int | None) -> Exponents:
    test = _longest_test(data)
    try:
        fitted = fit_of(trained)
        drivers = test.rest.drivers if data.roles.forced else test.past.held_drivers(MOST_STEPS)
        found = agreed_spectrum(fitted, test.past, drivers, count)
    except (FitError, InputError) as error:
        return _missing(str(error))
    return _quantities(found, data) | {"member": long_runner_name(fitted, found.rank)}


def true_exponents(source: Source, data: Dataset, count: int | None) -> Exponents:
    """Find those of the equations. Under drivers, a model's are only those of its response."""
    system = simulation_at(source, data.last_drivers(_longest_test(data).trajectory))
    if system is None or data.roles.forced:
        return _missing("")
    spectrum = true_spectrum(system, count)
    zeros = np.zeros_like(spectrum.exponents)
    return _quantities(Agreement(spectrum, 0, zeros, zeros > 0, False, 0.0), data)


# The bifurcation diagram of a row's model, and that of its system's equations.


Swept = dict[str, Any]  # the content of bifurcation.json


def _driver(data: Dataset, parameter: str) -> int:
    if problem := unsweepable(parameter, data.driver_names, data.roles):
        raise InputError(f"bifurcation.{parameter}: {problem}")
    return data.driver_names.index(parameter)


def _start(data: Dataset, parameter: str) -> Trajectory:
    """Choose the training trajectory at the middle value, where a model is surest."""
    driver = _driver(data, parameter)
    ordered = sorted(data.training, key=lambda run: run.drivers[-1, driver])
    return ordered[len(ordered) // 2]


def _known(data: Dataset) -> Known:
    return Known.of([trajectory.series for trajectory in data.training])


def _plain(outcome: Outcome) -> dict[str, Any]:
    marks = [sorted({float(f"{mark:.6g}") for mark in column}) for column in outcome.marks]
    return outcome._asdict() | {"marks": marks}


def _described(diagram: Diagram, data: Dataset, parameter: str) -> Swept:
    """A blow-up is no tipping point, and nor is a departure among the trained values."""
    trained = sorted({float(run.drivers[-1, _driver(data, parameter)]) for run in data.training})
    beyond = [tip for tip in diagram.tips if not trained[0] <= tip.value <= trained[-1]]
    return {
        "parameter": parameter,
        "trained": trained,
        "smooth": _known(data).smooth,
        "outcomes": list(map(_plain, diagram.outcomes)),
        "tips": list(map(_plain, diagram.tips)),
        "tipping_points": [tip.value for tip in beyond if tip.regime == "leaves"],
    }


def sweep_model(trained: Trained, data: Dataset, parameter: str, values: list[float]) -> Swept:
    start = _start(data, parameter)
    driver = _driver(data, parameter)
    try:
        fitted = fit_of(trained)
        diagram = learned_diagram(long_runner(fitted), _known(data), start, driver, values)
    except FitError as error:
        return _described(Diagram([], []), data, parameter) | {"failure": str(error)}
    return _described(diagram, data, parameter) | {"member": long_runner_name(fitted)}


def sweep_truth(source: Source, data: Dataset, parameter: str, values: list[float]) -> Swept:
    """Sweep the equations. There are no outcomes if they cannot be simulated."""
    setting = data.last_drivers(_start(data, parameter))
    diagram = Diagram([], [])
    if parameter in source.varied and (system := simulation_at(source, setting)):
        run = true_run(system, parameter, data.names)
        diagram = sweep(run, _known(data), setting[parameter], system.settled(), values)
    return _described(diagram, data, parameter)
