"""The metrics of every run. One more line here adds a column to the tables."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from kernel_ngrc.metrics.climate import psde, spatial_error, wasserstein
from kernel_ngrc.metrics.evaluation import Evaluation
from kernel_ngrc.metrics.pointwise import mae, mape, mdae, nmse


class Metric(NamedTuple):
    label: str
    measure: Callable[[Evaluation], float]
    best: Literal["low", "high"] | None = "low"
    closed_loop: bool = False  # only a series that is fed back has it
    in_paper: bool = True  # or else it is left out of that table, and comes last in the other


METRICS = {
    "valid_time": Metric("Valid time", lambda run: run.valid_time()[0], "high", closed_loop=True),
    "valid_time_median": Metric(
        "Median (10-90%)", lambda run: run.valid_quantile(0.5)[0], "high", closed_loop=True
    ),
    "one_step_nmse": Metric(
        "One-step NMSE", lambda run: nmse(*run.one_step_pair), closed_loop=True
    ),
    "nmse": Metric("NMSE", lambda run: nmse(*run.pointwise)),
    "mae": Metric("MAE", lambda run: mae(*run.pointwise)),
    "mdae": Metric("MdAE", lambda run: mdae(*run.pointwise)),
    "mape": Metric("MAPE", lambda run: mape(*run.pointwise)),
    "psde": Metric("PSDE", lambda run: psde(*run.bridged, *run.welch)),
    "w1": Metric("W1", lambda run: wasserstein(*run.thinned)),
    "mase": Metric("MASE", lambda run: run.ahead()["mase"], closed_loop=True, in_paper=False),
    "coverage": Metric("Coverage", lambda run: run.ahead()["coverage"], best=None, in_paper=False),
    "width": Metric("Width", lambda run: run.ahead()["width"], best=None, in_paper=False),
    "valid_time_mean": Metric(
        "Mean valid time", Evaluation.valid_mean, "high", closed_loop=True, in_paper=False
    ),
    "spatial_error": Metric(
        "Spectrum in space",
        lambda run: spatial_error(*run.long_run.scored, run.lattice),
        closed_loop=True,
        in_paper=False,
    ),
}

# Where noise was added, these are also shown against the series without it.
_CLEAN = {
    "valid_time_median_clean": METRICS["valid_time_median"]._replace(label="Median, clean"),
    "one_step_nmse_clean": METRICS["one_step_nmse"]._replace(label="One-step NMSE, clean"),
    "nmse_clean": METRICS["nmse"]._replace(label="NMSE, clean"),
}
SHOWN_METRICS = METRICS | _CLEAN
RANKING_METRICS = [name for name, metric in SHOWN_METRICS.items() if metric.best]
