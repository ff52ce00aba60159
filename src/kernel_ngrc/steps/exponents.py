"""The Lyapunov spectrum of a row's model, and that of its system's equations."""

from math import hypot, isfinite
from typing import Any

import numpy as np

from kernel_ngrc.analysis.agreement import Agreement, agreed_spectrum
from kernel_ngrc.analysis.spectrum import MOST_STEPS
from kernel_ngrc.data.dataset import Dataset, TimedSplit
from kernel_ngrc.errors import FitError, InputError
from kernel_ngrc.sources.base import Source
from kernel_ngrc.sources.truth import simulation_at, true_spectrum
from kernel_ngrc.steps.outcomes import Trained, fit_of

Exponents = dict[str, Any]  # the content of exponents.json


def _start(data: Dataset) -> TimedSplit:
    """Choose the trajectory from which models and equations both run: the longest test."""
    return max(data.tests, key=lambda test: test.steps)


def _missing(reason: str) -> Exponents:
    return {"quantities": {}, "note": reason}


def _described(found: Agreement, data: Dataset) -> Exponents:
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
    start = _start(data).trajectory
    trajectory = start.name if start.parameters else ""
    return {
        "quantities": quantities,
        "steps": spectrum.steps,
        "trajectory": trajectory,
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
    return _described(found, data) | {"member": fitted.witness_name(found.rank)}


def true_exponents(source: Source, data: Dataset, count: int | None) -> Exponents:
    """Find those of the equations. Under drivers, a model's are only those of its response."""
    system = simulation_at(source, data.last_drivers(_start(data).trajectory))
    if system is None or data.roles.forced:
        return _missing("")
    spectrum = true_spectrum(system, count)
    zeros = np.zeros_like(spectrum.exponents)
    return _described(Agreement(spectrum, 0, zeros, zeros > 0, False, 0.0), data)
