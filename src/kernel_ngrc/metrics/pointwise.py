"""Errors from step to step. Arguments have shape (steps, d), and NaN in a forecast gives NaN."""

import numpy as np

from kernel_ngrc.data.arrays import Array


def nmse(truth: Array, forecast: Array) -> float:
    """Return the mean over variables of MSE / variance. Constant variables have no say."""
    varying = np.ptp(truth, axis=0) > 0 if len(truth) else np.array([False])
    if not varying.any():
        return np.nan
    truth = truth[:, varying]
    forecast = forecast[:, varying]
    return float((((forecast - truth) ** 2).mean(axis=0) / truth.var(axis=0)).mean())


def mae(truth: Array, forecast: Array) -> float:
    """Average the absolute error over steps and variables.

    The paper's table does so too, although its formula does not.
    """
    return float(np.abs(forecast - truth).mean()) if len(truth) else np.nan


def mdae(truth: Array, forecast: Array) -> float:
    return float(np.median(np.abs(forecast - truth), axis=0).mean()) if len(truth) else np.nan


def mape(truth: Array, forecast: Array) -> float:
    """Average the relative error, as a fraction. Values whose truth is exactly 0 are left out."""
    defined = truth != 0
    return float(np.abs(forecast[defined] / truth[defined] - 1).mean()) if defined.any() else np.nan
