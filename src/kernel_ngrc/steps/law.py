"""A model's equations for the tables, and as a source that runs."""

import re
import textwrap
from math import ceil
from typing import Any

import numpy as np
import yaml

from kernel_ngrc import limits
from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.data.trajectory import Split, Trajectory
from kernel_ngrc.equations.law import Law
from kernel_ngrc.errors import FitError, InputError
from kernel_ngrc.models.corrected import Corrected
from kernel_ngrc.models.fit import Fit, answer_to
from kernel_ngrc.models.members import best_with_law, members
from kernel_ngrc.models.readout import LinearReadout
from kernel_ngrc.recurrences.flow import Flow
from kernel_ngrc.recurrences.integration import ROUNDING
from kernel_ngrc.selection.auto import Auto
from kernel_ngrc.steps.outcomes import Trained, fit_of

Source = dict[str, Any]

_EARLIER = re.compile(r"(\w+)\(t - (\d+)\)")


def _comment(text: str) -> str:
    return textwrap.fill(text, 100, initial_indent="# ", subsequent_indent="# ") + "\n"


def _flow_source(law: Law, flow: Flow, start: Trajectory) -> Source:
    """Integrate as the model does. A source's time starts at 0, so the law's is moved."""
    now = f"(t + {float(start.times(flow.step)[-1])!r})"
    equations = {name: re.sub(r"\bt\b", now, text) for name, text in law.equations().items()}
    substeps = max(1, ceil(flow.step / flow.fine - ROUNDING))
    initial = dict(zip(law.variables, start.series[-1].tolist(), strict=True))
    sampling = {"step": flow.step / substeps, "every": substeps}
    return {"kind": "ode", "equations": equations, "initial": initial} | sampling


def _map_source(law: Law, start: Trajectory) -> Source:
    """Give each earlier row that the law takes a variable of its own, which a map must have."""
    depths = dict.fromkeys(law.variables, 0)
    taken = " ".join(law.variables + law.drivers)
    joint = "_lag"
    while joint in taken:
        joint += "_"

    def earlier(name: str, lag: int) -> str:
        return f"{name}{joint}{lag}" if lag and name in depths else name

    def renamed(match: re.Match[str]) -> str:
        name = match[1]
        lag = int(match[2])
        if name in depths:
            depths[name] = max(depths[name], lag)
        return earlier(name, lag)

    equations = {name: _EARLIER.sub(renamed, text) for name, text in law.equations().items()}
    initial = dict(zip(law.variables, start.series[-1].tolist(), strict=True))
    for column, (name, depth) in enumerate(depths.items()):
        for lag in range(1, depth + 1):
            equations[earlier(name, lag)] = earlier(name, lag - 1)
            initial[earlier(name, lag)] = float(start.series[-1 - lag, column])
    return {"kind": "map", "equations": equations, "initial": initial}


def _source_text(fit: Fit, law: Law, test: Split) -> str:
    """Write the law as a source whose first sample is the first row of the model's forecast."""
    if not fit.roles.feedback:
        return _comment("A source continues a series, and this model maps inputs to targets.")
    if isinstance(fit.model.core, Corrected):
        return _comment("A source cannot call a prior. tables/equations.csv has the correction.")
    if max(map(len, law.equations().values())) > limits.EQUATION_LENGTH:
        return _comment("Its equations are too long for a source. tables/equations.csv has them.")
    first = test.cut(1)
    values = answer_to(fit, first).values
    if not np.isfinite(values).all():
        return _comment("The model blew up in its first step, so there is no state to start from.")
    start = first.past.extended(first.rest.drivers, values, first.times)
    flow = fit.model.core.basis if isinstance(fit.model.core, LinearReadout) else None
    source = _flow_source(law, flow, start) if isinstance(flow, Flow) else _map_source(law, start)
    notes = ["The learned law. Put these lines under a system's `source`.", law.caution]
    if law.drivers:
        source["parameters"] = dict(zip(law.drivers, start.drivers[-1].tolist(), strict=True))
        notes.append("A source has no drivers, so they are held at their first values in the test.")
    body = yaml.safe_dump(source, sort_keys=False, allow_unicode=True, width=limits.EQUATION_LENGTH)
    return _comment(" ".join(filter(None, notes))) + body


def _form(law: Law, fit: Fit) -> str:
    """Say what the equations give."""
    if law.continuous:
        return "derivative"
    return "next value" if fit.roles.feedback else "value"


def _is_what_forecasts(fit: Fit, trained: Trained) -> bool:
    """Tell whether a model is no mere member of a blend, but outweighs all the others.

    Laws in continuous time count together, since they are estimates of the same field.
    """
    if not isinstance(trained, Auto):
        return True
    first, *others = trained.choice["members"]
    alike = [own for own in others if own["estimator"] == first["estimator"] == "continuous"]
    weight = sum(member["weight"] for member in [first, *alike])
    return fit.model.core is members(trained.fitted_)[0].model.core and weight > 0.5


def describe_law(trained: Trained, data: Dataset) -> tuple[dict[str, Any], str]:
    """Return its description, and the content of equations.yaml. Without a law, both say why."""
    try:
        fit, law = best_with_law(fit_of(trained))
    except (FitError, InputError) as error:
        return {"equations": {}, "reason": str(error)}, _comment(str(error))
    terms = np.count_nonzero(law.weights, axis=0).tolist()
    doubt = law.doubt
    if max(terms) >= sum(data.training_set().extent.pairs):
        doubt = doubt or "It has a term for every training row, and so would fit any data."
    described = {
        "equations": law.equations(),
        "rounded": law.equations(4),
        "terms": dict(zip(law.variables, terms, strict=True)),
        "form": _form(law, fit),
        "unexplained": law.unexplained,
        "doubt": doubt,
        "conserved": law.sums,
        "forecasts": _is_what_forecasts(fit, trained),
    }
    return described, _source_text(fit, law, data.tests[0])
