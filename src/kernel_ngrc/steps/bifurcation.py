"""The bifurcation diagram of a row's model, and that of its system's equations."""

from typing import Any

from kernel_ngrc.analysis.learned_sweep import learned_diagram, unsweepable
from kernel_ngrc.analysis.sweep import Diagram, Known, Outcome, sweep
from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.data.trajectory import Trajectory
from kernel_ngrc.errors import FitError, InputError
from kernel_ngrc.sources.base import Source
from kernel_ngrc.sources.truth import simulation_at, true_run
from kernel_ngrc.steps.outcomes import Trained, fit_of

Swept = dict[str, Any]  # the content of bifurcation.json

_DIGITS = 6  # of the points of a diagram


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
    marks = [sorted({float(f"{mark:.{_DIGITS}g}") for mark in column}) for column in outcome.marks]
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
        diagram = learned_diagram(fitted.long_runner, _known(data), start, driver, values)
    except FitError as error:
        return _described(Diagram([], []), data, parameter) | {"failure": str(error)}
    return _described(diagram, data, parameter) | {"member": fitted.witness_name()}


def sweep_truth(source: Source, data: Dataset, parameter: str, values: list[float]) -> Swept:
    """Sweep the equations. There are no outcomes if they cannot be simulated."""
    setting = data.last_drivers(_start(data, parameter))
    diagram = Diagram([], [])
    if parameter in source.varied and (system := simulation_at(source, setting)):
        run = true_run(system, parameter, data.names)
        diagram = sweep(run, _known(data), setting[parameter], system.settled(), values)
    return _described(diagram, data, parameter)
