"""The `exponents` and `true_exponents` steps."""

from math import hypot, isfinite
from typing import Any

from kernel_ngrc.analysis.agreement import agreed_spectrum
from kernel_ngrc.analysis.spectrum import MOST_STEPS, Spectrum
from kernel_ngrc.data.dataset import Dataset, TimedSplit
from kernel_ngrc.errors import FitError, InputError
from kernel_ngrc.sources.base import Source
from kernel_ngrc.sources.truth import simulation_at, true_spectrum
from kernel_ngrc.steps.train.outcomes import Trained, fit_of

Exponents = dict[str, Any]  # the content of exponents.json

_BLEW_UP = "It blew up in its free run."


def _start(data: Dataset) -> TimedSplit:
    """Choose the trajectory from which models and equations both run: the longest test."""
    return max(data.tests, key=lambda test: test.steps)


def _missing(reason: str) -> Exponents:
    return {"exponents": [], "errors": [], "note": reason}


def _described(found: Spectrum, data: Dataset, note: str = "") -> Exponents:
    if not all(map(isfinite, found.exponents)):
        return _missing(_BLEW_UP)
    dimension, error = (value if isfinite(value) else None for value in found.dimension())
    start = _start(data).trajectory
    return {
        "exponents": (found.exponents / data.clock.step).tolist(),
        "errors": (found.errors / data.clock.step).tolist(),
        "dimension": dimension,
        "dimension_error": error,
        "steps": found.steps,
        "unit": data.clock.unit,
        "trajectory": start.name if start.parameters else "",
        "note": note,
    }


def learned_exponents(trained: Trained, data: Dataset, count: int | None) -> Exponents:
    test = _start(data)
    try:
        fitted = fit_of(trained)
        drivers = test.rest.drivers if data.roles.forced else test.past.held_drivers(MOST_STEPS)
        found = agreed_spectrum(fitted, test.past, drivers, count)
    except (FitError, InputError) as error:
        return _missing(str(error))
    described = _described(found.spectrum, data, found.note)
    if described["exponents"]:
        described |= {"errors": (found.errors / data.clock.step).tolist()}
    if described.get("dimension_error") is not None:
        described["dimension_error"] = hypot(described["dimension_error"], found.dimension_scatter)
    return described | {"member": fitted.witness_name(found.rank), "added": found.added.tolist()}


def true_exponents(source: Source, data: Dataset, count: int | None) -> Exponents:
    """Find those of the equations. Under drivers, a model's are only those of its response."""
    system = simulation_at(source, data.last_drivers(_start(data).trajectory))
    if system is None or data.roles.forced:
        return _missing("")
    return _described(true_spectrum(system, count), data)
