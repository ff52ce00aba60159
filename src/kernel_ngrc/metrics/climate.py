"""Whether a long forecast has the truth's statistics, once it no longer follows its path."""

from collections.abc import Sequence
from statistics import median_low

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.scaling import Envelope
from kernel_ngrc.data.space import Lattice


def default_segment(steps: int) -> int:
    """Choose a power of two that gives Welch's method seven or more overlapping segments."""
    return min(steps, 1024, max(8, 1 << (max(1, steps // 4).bit_length() - 1)))


def spectrum(
    paths: Sequence[Array], segment: int | None, bins: int | None, lattice: Lattice | None = None
) -> tuple[Array, Array]:
    """Return frequencies in cycles per step, and Welch's spectrum of shape (bins, d).

    The trajectories that hold a segment are averaged, and so are the sites of a `lattice`.
    """
    from scipy.signal import welch  # slow to import

    usual = median_low(map(len, paths))
    segment = min(usual, segment or default_segment(usual))
    pieces = [path for path in paths if len(path) >= segment]
    each = [welch(piece, nperseg=segment, axis=0)[1][:bins] for piece in pieces]
    power = np.average(each, 0, list(map(len, pieces)))
    frequencies = np.fft.rfftfreq(segment).astype(float)[:bins]
    return frequencies, lattice.fields(power).mean(-1) if lattice else power


def psde(truth: Array, true: Array, estimated: Array) -> float:
    """Sum |PSD - PSDhat| / PSD over the variables that vary and the bins that have any power."""
    if not len(truth):
        return np.nan
    varying = np.ptp(truth, axis=0).reshape(true.shape[1], -1).any(axis=1)
    powered = (true > 0) & varying
    return np.abs(estimated[powered] / true[powered] - 1).sum()


def spatial_spectrum(values: Array, lattice: Lattice) -> Array:
    """Return the mean power of each wave along the lattice, shape (variables, sites // 2)."""
    fields = lattice.fields(values)
    if lattice.boundary == "line":  # whose ends do not meet
        taper = np.hanning(lattice.sites + 2)[1:-1]
        fields = (fields - fields.mean(axis=-1, keepdims=True)) * taper / np.sqrt(np.mean(taper**2))
    return (np.abs(np.fft.rfft(fields, norm="forward")[..., 1:]) ** 2).mean(axis=0)


def spatial_error(truth: Array, forecast: Array, lattice: Lattice | None) -> float:
    """Measure how far the spectra in space differ.

    It is a share of the true power, as a mean over the variables.
    """
    if lattice is None or not len(truth):
        return np.nan
    true, estimated = (spatial_spectrum(values, lattice) for values in (truth, forecast))
    return float((np.abs(estimated - true).sum(axis=1) / (true.sum(axis=1) + 1e-300)).mean())


def wasserstein(truth: Array, forecast: Array) -> float:
    """Return the exact W1 distance of two samples of equal size, which is an assignment problem."""
    if not (len(forecast) and np.isfinite(forecast).all()):
        return np.nan
    if truth.shape[1] == 1:  # on a line, the best assignment keeps the order
        return float(np.abs(np.sort(truth, axis=0) - np.sort(forecast, axis=0)).mean())
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial.distance import cdist

    distances = cdist(truth, forecast)
    return float(distances[linear_sum_assignment(distances)].mean())


def bounded_share(training: Array, paths: Array) -> float:
    """Return the share of paths that stay within one range's width of the training range."""
    return Envelope.of(training).holds(paths).all(axis=1).mean()
