"""Finds a law: its first guess, how its drivers run between rows, its degree, and its filter."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, get_args

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.data.patterns import autocorrelation
from kernel_ngrc.errors import FitError
from kernel_ngrc.recurrences.flow import Course, Flow
from kernel_ngrc.solvers.hidden.flow import NEGLIGIBLE, Descent, Fit
from kernel_ngrc.solvers.hidden.smoother import first_variances
from kernel_ngrc.solvers.hidden.subsets import find_sums, shortened
from kernel_ngrc.solvers.ridge.qr import factorize, solve_triangle

# A first guess at a vector field, which needs no derivatives of noisy data.
#
# Under a smooth window, the sum of the increments equals the sum of the integrated terms. The
# window averages the noise on both sides.


_OVERLAP = 4  # windows cover each row
_WINDOWS_A_TERM = 4  # at least, if the rows allow
_NOISE_SHARE = 0.01  # of the squared change under a window, at most
_DECORRELATED = 0.7  # of its value at lag 1: a window spans twice the lag of this autocorrelation


class Guess(NamedTuple):
    law: Array
    unexplained: Array  # the share of each variable's squared smoothed increments


def _window(width: int) -> Array:
    return np.hanning(width + 2)[1:-1]


def _smoothed(values: Array, width: int) -> Array:
    width = min(width, len(values))
    windows = sliding_window_view(values, width, axis=0)[:: max(1, width // _OVERLAP)]
    return windows @ _window(width)


def _changes(series: Sequence[Array], width: int) -> Array:
    return np.concatenate([_smoothed(np.diff(path, axis=0), width) for path in series])


def _widths(flow: Flow, series: Sequence[Array]) -> Indices:
    """Give each variable the narrowest window in which its change stands out from its noise.

    No window may be long beside the series' own swings.
    """
    likeness = autocorrelation([(path - flow.centre) / flow.spread for path in series])
    lag = int((likeness < _DECORRELATED * likeness[1]).argmax())
    affordable = _OVERLAP * sum(map(len, series)) // (_WINDOWS_A_TERM * flow.law.shape[1])
    width = max(1, min(2 * lag, affordable, max(map(len, series)) // 4))
    widths = np.full(flow.size, width)
    while (width := width // 2) >= 2:
        noise = flow.noise * np.sum(np.diff(_window(width), prepend=0, append=0) ** 2)
        widths[noise < _NOISE_SHARE * np.mean(_changes(series, width) ** 2, axis=0)] = width
    return widths


def _integrated(flow: Flow, path: Array, width: int) -> Array:
    starts = path[:-1]
    ends = path[:-1].copy()
    ends[:, : flow.size] = path[1:, : flow.size]
    trapezoids = (flow.terms_at(starts) + flow.terms_at(ends, 1.0)) / 2 * starts[:, -1:]
    return _smoothed(trapezoids, width)


def guesses(flow: Flow, paths: Sequence[Array]) -> list[Guess]:
    """Guess a law of each degree from 0 to that of `flow`, given its guess of the noise."""
    fed = flow.size
    series = [path[:, : flow.size] for path in paths]
    counts = np.cumsum(np.bincount(flow.degrees)).tolist()
    found = [Guess(np.zeros((fed, count)), np.zeros(fed)) for count in counts]
    widths = _widths(flow, series)
    for width in np.unique(widths).tolist():
        alike = widths == width
        changes = _changes(series, width)[:, alike]
        blocks = (_integrated(flow, path, width) for path in paths)
        left, right = np.hsplit(factorize(blocks, changes, counts[-1], ones=False), counts[-1:])
        total = (changes**2).sum(axis=0) + np.finfo(float).tiny
        for count, guess in zip(counts, found, strict=True):
            triangle = np.c_[left[:count, :count], right[:count]]
            guess.law[alike] = solve_triangle(triangle, np.zeros(count), 0.0)
            free = max(1, len(changes) - count) / len(changes)
            guess.unexplained[alike] = (right[count:] ** 2).sum(axis=0) / free / total
    return found


_NEARLY = 2.0  # times the weak form's least error. The lowest degree within this is the first tried
_HOPELESS = 0.5  # of a variable's change is unexplained, which no further degree would mend
_SUBSTANTIAL = 0.7  # in the deviance of each row. That is to halve one variable's squared errors
_WHITE = 1.1  # errors count as one, at most, where they are independent
_LOW_DEGREES = (2, 3)
_LOOSENED = 1e-3  # of the largest variance, in units of the spreads
_ALLOWANCES = [0.0, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2]


def _first_fits(flow: Flow, descent: Descent, any_degree: bool) -> list[Fit]:
    """Guess the law by the weak form, at low degrees and at the lowest that explains enough.

    Noise in the terms makes the weak form ask for too high a degree, from which a descent may not
    find its way down.
    """
    paths = [piece.start for piece in descent.pieces]
    noise, process = first_variances([path[:, : flow.size] for path in paths], flow.spread)
    flow = replace(flow, noise=noise, process=process)
    found = guesses(flow, paths)
    bound = _NEARLY * np.min([fit.unexplained for fit in found], axis=0) + NEGLIGIBLE
    good = [k for k, fit in enumerate(found) if k and (fit.unexplained <= bound).all()]
    enough = min(good, default=flow.degree)
    if descent.sparse:
        degrees = [*(low for low in _LOW_DEGREES if low < enough), enough]
    else:
        degrees = [enough if any_degree else flow.degree]
    return [Fit(replace(flow.with_degree(k), law=found[k].law), paths) for k in degrees]


def _has_independent_errors(fit: Fit) -> bool:
    return bool(np.max(fit.likeness) < _WHITE)


def _replaces(new: Fit, old: Fit) -> bool:
    """Tell whether a law is better. One of a higher degree may have to be much better.

    Errors that follow a pattern, as those of a sensor or a rough integrator do, always let a few
    high powers shave a little off them.
    """
    if _used_degree(new.flow) > _used_degree(old.flow) and not _has_independent_errors(new):
        rows = sum(map(len, new.paths))
        return new.beats(old) and new.deviance < old.deviance - _SUBSTANTIAL * rows
    return new.beats(old)


def _best(fits: Iterable[Fit | None]) -> Fit | None:
    best = None
    for fit in filter(None, fits):
        if best is None or _replaces(fit, best):
            best = fit
    return best


def _descents(starts: list[Fit], descent: Descent) -> Iterator[Fit | None]:
    """Descend from each start in turn, until a law leaves nothing to explain."""
    for start in starts:
        fit = descent.run(start)
        yield fit
        if fit and (_is_white(fit, descent) or descent.is_exact(fit)):
            return


def _path_change(fit: Fit) -> Array:
    """Return the mean square of each hidden variable's change in a usual step."""
    changes = np.concatenate([np.diff(path[:, : fit.flow.size], axis=0) for path in fit.paths])
    gaps = np.concatenate([path[:-1, -1:] for path in fit.paths])
    return (changes**2).sum(axis=0) / ((gaps / fit.flow.step) ** 2).sum()


def _unexplained(fit: Fit, descent: Descent) -> float:
    """Return the largest share of a variable's change that the law leaves to the process noise."""
    moving = descent.change > 0
    shares = fit.flow.process / np.maximum(_path_change(fit), fit.flow.process)
    return float(np.sqrt(shares[moving].max(initial=0.0)))


def _is_white(fit: Fit, descent: Descent) -> bool:
    """Tell whether the law leaves only noise of observation, independent from row to row."""
    return _has_independent_errors(fit) and _unexplained(fit, descent) < NEGLIGIBLE


def _offered(fit: Fit, degree: int) -> Fit:
    """Add terms of weight 0. No variable is trusted far more than the others, lest it bar them."""
    flow = fit.flow.with_degree(degree)
    least = _LOOSENED * np.max(fit.variances.total / flow.spread**2) * flow.spread**2
    return Fit(replace(flow, noise=np.maximum(flow.noise, least)), fit.paths, likeness=fit.likeness)


def _raise_degree(fit: Fit, descent: Descent, highest: int) -> Fit:
    """Offer higher degrees, for as long as they are taken up and worth their price."""
    while fit.flow.degree < highest:
        # Much may be left unexplained by a right law, if the dynamics are random.
        hopeless = _unexplained(fit, descent) > _HOPELESS and not _has_independent_errors(fit)
        if hopeless or descent.is_exact(fit):
            break
        # Two degrees are offered at a time, as a symmetric law has only every second one.
        tried = descent.run(_offered(fit, min(highest, fit.flow.degree + 2)), rounds=1)
        if tried is None or _used_degree(tried.flow) <= fit.flow.degree:
            break
        tried = descent.run(tried)
        if tried is None or not _replaces(tried, fit):
            break
        fit = tried
    return fit


def _used_degree(flow: Flow) -> int:
    return int(flow.degrees[flow.law.any(axis=0)].max(initial=0))


def _ready_to_forecast(flow: Flow, descent: Descent) -> Flow:
    """Allow for the weights' own errors, and for the filter's.

    The weights fit their training rows better than any others. And even under an exact law, the
    filter linearises around states that are wrong. It gets the allowance that predicts best.
    """
    # With less noise than this, a filter's covariance loses its digits.
    noise = np.maximum(flow.noise, 1e-14 * flow.spread**2)
    overfitted = np.count_nonzero(flow.law) / (descent.rows * flow.size)
    flow = replace(flow, noise=noise, process=flow.process + overfitted**2 * noise)
    ends = np.cumsum([len(piece.seen) for piece in descent.pieces])
    pieces = descent.pieces[: 1 + int(np.searchsorted(ends, 10_000))]

    def error(tried: Flow) -> float:
        missed = np.sum([tried.misses(piece.seen)[0] for piece in pieces], axis=0)
        return float(np.nan_to_num(np.log(missed + noise).sum(), nan=np.inf))

    return min((replace(flow, allowance=share) for share in _ALLOWANCES), key=error)


def _best_course(flow: Flow, data: Callable[[Flow], Descent], any_degree: bool) -> Flow:
    """Find whether the drivers vary smoothly, or are held from one row or up to the next."""

    def tried(course: Course) -> Fit | None:
        descent = data(tried := replace(flow, course=course))
        return descent.run(_first_fits(tried, descent, any_degree)[-1], 4)

    best = _best(map(tried, get_args(Course)))
    return replace(flow, course=best.flow.course) if best else flow


def _shortest(fit: Fit, descent: Descent) -> Fit:
    """Find the sums that the data conserve, and refit the shortest law that they allow."""
    seen = np.concatenate([piece.seen[:, : fit.flow.size] for piece in descent.pieces])
    sums = find_sums(fit.flow, seen[np.isfinite(seen).all(axis=1)])
    fit = replace(fit, flow=replace(fit.flow, sums=sums))
    if not descent.sparse:
        return fit
    short = shortened(fit.flow, np.concatenate(fit.paths))
    if np.array_equal(short.law, fit.flow.law):
        return fit
    # The terms are chosen again, since one that nearly cancelled may be needed.
    found = descent.run(replace(fit, flow=short, deviance=np.inf))
    return found if found and (descent.is_exact(found) or not fit.beats(found)) else fit


def _likeliest(flow: Flow, descent: Descent, any_degree: bool) -> Fit | None:
    fit = _best(_descents(_first_fits(flow, descent, any_degree), descent))
    if fit is None and flow.degree > 1:  # a linear law is the least likely to blow up
        fit = descent.run(_first_fits(flow.with_degree(1), descent, any_degree)[0])
    return _raise_degree(fit, descent, flow.degree) if fit and descent.sparse else fit


def _is_better_moved(moved: Fit, plain: Fit, descent: Descent) -> bool:
    """Tell whether a law around another origin is better. Their deviances also differ by chance."""
    if descent.is_exact(moved) and descent.is_exact(plain):
        return bool(np.count_nonzero(moved.flow.law) < np.count_nonzero(plain.flow.law))
    return replace(moved, deviance=moved.deviance + moved.prices.min() / 2).beats(plain)


def find_law(flows: list[Flow], data: Callable[[Flow], Descent], any_degree: bool) -> Flow:
    """Fit a law to the `data`, which are laid out for a flow. The `flows` differ in their origin.

    A later one must do better than the first. With `any_degree`, their degree is only a limit.
    """
    flow = flows[-1]
    if len(flow.names) > flow.size + len(flow.parameters):
        flow = _best_course(flow, data, any_degree)
    descent = data(flow)
    fits = [_likeliest(replace(own, course=flow.course), descent, any_degree) for own in flows]
    if not (sound := list(filter(None, fits))):
        raise FitError(
            "Every law that was tried blew up between two rows. The step may be too coarse, or the "
            "data may be a map's. Sample more finely, lower `degree`, or use `ngrc`."
        )
    fit = sound[-1] if _is_better_moved(sound[-1], sound[0], descent) else sound[0]
    fit = descent.unbiased(_shortest(fit, descent))
    found = fit.flow.with_degree(_used_degree(fit.flow))
    stride = float(np.sqrt(np.max(_path_change(fit) / flow.spread**2)))
    found = replace(found, unexplained=_unexplained(fit, descent), stride=stride)
    return _ready_to_forecast(found, descent)
