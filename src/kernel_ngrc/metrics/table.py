"""The metrics of every run. One more line here adds a column to the tables."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from kernel_ngrc.metrics.climate import psde, spatial_error, wasserstein
from kernel_ngrc.metrics.evaluation import Evaluation
from kernel_ngrc.metrics.pointwise import mae, mape, mdae, nmse


class Metric(NamedTuple):
    """A valid time comes with a flag, which says that it is only a lower bound."""

    label: str
    measure: Callable[[Evaluation], float | tuple[float, bool]]
    best: Literal["low", "high"] | None = "low"
    closed_loop: bool = False  # only a series that is fed back has it


METRICS = {
    "valid_time": Metric("Valid time", Evaluation.valid_time, "high", True),
    "valid_time_median": Metric(
        "Median valid time", lambda run: run.valid_quantile(0.5), "high", True
    ),
    "one_step_nmse": Metric("One-step NMSE", lambda run: nmse(*run.one_step_pair), "low", True),
    "nmse": Metric("NMSE", lambda run: nmse(*run.pointwise)),
    "mae": Metric("MAE", lambda run: mae(*run.pointwise)),
    "mdae": Metric("MdAE", lambda run: mdae(*run.pointwise)),
    "mape": Metric("MAPE", lambda run: mape(*run.pointwise)),
    "psde": Metric("PSDE", lambda run: psde(*run.bridged, *run.welch)),
    "w1": Metric("W1", lambda run: wasserstein(*run.thinned)),
    "nrmse": Metric("NRMSE", lambda run: nmse(*run.pointwise) ** 0.5),
    "mase": Metric("MASE", lambda run: run.ahead(slice(run.pointwise_steps))["mase"], "low", True),
    "coverage": Metric("Coverage", lambda run: run.at_horizon["coverage"], None),
    "width": Metric("Width", lambda run: run.at_horizon["width"], None),
    "valid_time_p10": Metric("10% valid time", lambda run: run.valid_quantile(0.1), None, True),
    "valid_time_p90": Metric("90% valid time", lambda run: run.valid_quantile(0.9), None, True),
    "valid_time_mean": Metric("Mean valid time", Evaluation.valid_quantile, "high", True),
    "spatial_error": Metric(
        "Spectrum in space",
        lambda run: spatial_error(*run.long_run.scored, run.lattice),
        closed_loop=True,
    ),
}

# Where noise was added, each is also measured against the series without it.
ALL_METRICS = METRICS | {
    f"{name}_clean": metric._replace(label=f"{metric.label}, clean")
    for name, metric in METRICS.items()
}
RANKING_METRICS = [name for name, metric in ALL_METRICS.items() if metric.best]
