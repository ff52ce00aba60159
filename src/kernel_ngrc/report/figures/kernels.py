"""The first two Volterra kernels of each model, side by side."""

from pathlib import Path
from textwrap import fill

import numpy as np
from matplotlib.figure import Figure

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.errors import FitError, InputError
from kernel_ngrc.report.figures.panel import Panel
from kernel_ngrc.report.figures.style import grid
from kernel_ngrc.report.rows import distinct_label

_DELAYS = 16


def _kernels(panel: Panel) -> tuple[Array, Array]:
    """Give those of the first target, by input and then by lag. A failed model has NaN."""
    from kernel_ngrc.steps.outcomes import load_outcome  # which no other figure need import

    data = panel.data
    size = _DELAYS * data.roles.inputs
    target = data.targets[0]
    model = load_outcome(Path(panel.folder, "model.npz"), panel.estimator, data)
    try:
        if isinstance(model, FitError):
            raise model
        first, second = model.volterra_series(_DELAYS)
    except (FitError, InputError):
        return np.full(size, np.nan), np.full((size, size), np.nan)
    return first[..., target].T.ravel(), second[..., target].transpose(1, 0, 3, 2).reshape(size, -1)


def kernels(panels: list[Panel]) -> Figure:
    data = panels[0].data
    inputs = data.names[: data.roles.fed] + data.driver_names
    terms = [f"{name}(t\N{MINUS SIGN}{lag})" for name in inputs for lag in range(_DELAYS)]
    terms[::_DELAYS] = [f"{name}(t)" for name in inputs]
    ticks = range(0, len(terms), _DELAYS // 4 * min(len(inputs), 2))
    lags = [place % _DELAYS if len(inputs) == 1 else terms[place] for place in ticks]
    found = list(map(_kernels, panels))
    top = np.nan_to_num(np.abs([second for _, second in found])).max() or 1
    figure, (upper, lower) = grid(2, len(panels), 1.9, sharex=True, sharey="row")
    for panel, (first, second), above, below in zip(panels, found, upper, lower, strict=True):
        above.bar(range(len(terms)), first, color=panel.colour)
        above.set_title(distinct_label(panel, panels).replace(", ", ",\n"))
        image = below.imshow(second, "RdBu_r", vmin=-top, vmax=top, origin="lower", aspect="auto")
        weights = np.nan_to_num(np.triu(second) - np.diag(second.diagonal()) / 2)
        i, j = np.unravel_index(np.abs(weights).argmax(), weights.shape)
        below.set_title(fill(f"Largest term: {weights[i, j]:.3g} {terms[i]} {terms[j]}", 24))
        below.set_xticks(ticks, lags, rotation=0 if len(inputs) == 1 else 90)
        below.set_xlabel(f"Lag of {inputs[0]}" if len(inputs) == 1 else "")
    upper[0].set_ylabel(f"First kernel of {data.names[data.targets[0]]}")
    lower[0].set_yticks(ticks, lags)
    lower[0].set_ylabel(lower[0].get_xlabel())
    figure.colorbar(image, ax=lower, label="Second kernel")
    return figure
