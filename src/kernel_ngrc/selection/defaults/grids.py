"""The grids of the default searches. They follow from the profile of the training data."""

from math import comb
from typing import NamedTuple

from kernel_ngrc import limits
from kernel_ngrc.estimators import StateSpaceNGRC
from kernel_ngrc.selection.defaults.windows import (
    delay_windows,
    embeddings,
    seasonal_windows,
    width,
    with_drivers,
)
from kernel_ngrc.selection.folds import LONG
from kernel_ngrc.selection.grid import Candidate, Grid
from kernel_ngrc.selection.profile.measure import Profile, washout

LANDMARKS = 600  # of a kernel on long data, and on noisy data, which gain little from more
_FEATURES = 1200  # at most, and never more than half the rows of a fold
_FILTER_WEIGHTS = 520  # at most. All are fitted as one problem, some sixteen times over

# In units of the Gram matrix's scale. QR resolves the square of what Cholesky does.
KERNEL_RIDGES = [1e-13, 1e-12, 1e-10, 1e-8, 1e-6, 1e-4, 1e-2, 1.0, 100.0]
ROUGH_RIDGES = [1e-10, 1e-7, 1e-5, 1e-4, 1e-3, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 100.0]
EXTENDED_RIDGES = [1e-30, 1e-28, 1e-26, 1e-24, 1e-22, 1e-20, 1e-18, 1e-16, 1e-14]


class Grids(NamedTuple):
    common: Candidate  # the arguments that every candidate takes
    grids: list[Grid]


def common_arguments(profile: Profile) -> Candidate:
    common: Candidate = {"relative_ridge": True}
    if profile.roles.feedback:  # increments help where they are smaller than the values
        common["increments"] = profile.smooth or profile.drifts
    if profile.swells:
        common["sqrt"] = True
    if profile.saturates:
        common["saturate"] = True
    return common


def _kernel_arguments(profile: Profile) -> Candidate:
    noisy = profile.rough or not (profile.clean or profile.curved)
    if profile.rows > (2 * LANDMARKS if noisy else LONG):
        return common_arguments(profile) | {"landmarks": LANDMARKS}
    return common_arguments(profile)


def _kernel_ridges(profile: Profile) -> list[float]:
    return ROUGH_RIDGES if profile.rough else KERNEL_RIDGES


def _feature_ridges(profile: Profile) -> list[float]:
    return [0.0, *ROUGH_RIDGES] if profile.rough else [0.0, 1e-20, 1e-17, *KERNEL_RIDGES]


def _most_features(profile: Profile) -> int:
    return min(profile.fold_rows // 2, _FEATURES)


def _extended(profile: Profile, grids: list[Grid]) -> list[Grid]:
    """Put these grids into extended precision, or leave them out if the data cannot gain by it."""
    if not profile.clean:
        return []
    shared: Grid = {"precision": ["extended"]}
    if profile.rows > LONG:  # the pivots are then chosen among the landmarks
        shared["landmarks"] = [2 * limits.RANK]
    return [grid | shared | {"ridge": EXTENDED_RIDGES} for grid in grids]


def nothing_to_choose(profile: Profile) -> Grids:
    return Grids({}, [{}])


def ngrc(profile: Profile) -> Grids:
    memories: list[list[float]] = [[]]
    if not profile.roles.feedback:
        memories += [[0.5], [0.8], [0.9], [0.7, 0.95]]
    windows = delay_windows(profile, 48, every_pair=True)
    windows += embeddings(profile) + seasonal_windows(profile, 200)
    grids: list[Grid] = []
    for window in windows:
        for degree in range(1, 10):
            features = comb(width(profile, window) + degree, degree)
            smallest = features == profile.roles.inputs + 1  # which is tried whatever its size
            for decays in memories:
                if smallest or features * (1 + len(decays)) <= _most_features(profile):
                    grid: Grid = window | {"degree": [degree], "ridge": _feature_ridges(profile)}
                    grids.append(grid | {"decays": [decays]} if decays else grid)
    return Grids(common_arguments(profile) | {"normalize": "standard"}, grids)


def polynomial(profile: Profile) -> Grids:
    shared: Grid = {"degree": [2, 4, 7], "ridge": _kernel_ridges(profile)}
    grids = [window | shared for window in delay_windows(profile, 24)]
    return Grids(_kernel_arguments(profile) | {"normalize": "standard"}, grids)


def volterra(profile: Profile) -> Grids:
    grid: Grid = {
        "memory": [0.1, 0.3, 0.6, 0.8, 0.95],
        "theta": [0.3, 0.6],
        "ridge": _kernel_ridges(profile),
    }
    precise: list[Grid] = [
        {"memory": [0.01, 0.1], "theta": [0.3, 0.45, 0.6]},
        {"memory": [0.3, 0.6], "theta": [0.45]},
    ]
    common = _kernel_arguments(profile) | {"washout": washout(profile.shortest)}
    return Grids(common, [grid, *_extended(profile, precise)])


def gaussian(profile: Profile) -> Grids:
    windows = delay_windows(profile, 24) + seasonal_windows(profile, 100)
    gammas = [0.1, 0.5, 1.2, 2.5, 6.0] if profile.curved else [0.1, 0.5, 2.5]
    grids = [window | {"gamma": gammas, "ridge": _kernel_ridges(profile)} for window in windows]
    precise = [window | {"gamma": [0.01, 0.03, 0.1, 0.5]} for window in delay_windows(profile, 4)]
    precise += [window | {"gamma": [0.15, 0.6]} for window in embeddings(profile)]
    return Grids(_kernel_arguments(profile), grids + _extended(profile, precise))


def additive(profile: Profile) -> Grids:
    grids: list[Grid] = []
    for delays in (1, 4, 12, 24, 36):
        for window in with_drivers(profile, {"delays": [delays]}):
            for degree in (2, 5, 15, 35):
                smallest = (delays, degree) == (1, 2)  # which is tried whatever its size
                if smallest or width(profile, window) * degree <= _most_features(profile):
                    grids.append(window | {"degree": [degree], "ridge": _feature_ridges(profile)})
    return Grids(common_arguments(profile) | {"washout": washout(profile.shortest)}, grids)


def filtered(profile: Profile) -> Grids:
    roles, most_weights = profile.roles, min(_most_features(profile), _FILTER_WEIGHTS)
    grids: list[Grid] = []
    for delays in (1, 2, 3, 4) if roles.inputs < 3 else (1,):
        for degree in range(2, 8):
            weights = comb(delays * roles.inputs + degree, degree) * roles.series
            if weights <= most_weights / delays**2:
                grids.append({"delays": [delays], "degree": [degree]})
    return Grids({}, grids)


def continuous(profile: Profile) -> Grids:
    """List one candidate, since a fit chooses its own degree and terms."""
    return Grids({}, [{"sparse": [True]}])


def differenced(profile: Profile) -> Grids:
    """Model the change over a period. A large ridge leaves the last season plus the mean drift."""
    windows: list[Grid] = [{"lags": [[0]]}, {"lags": [[0, 1, 2]]}]
    windows += seasonal_windows(profile, 200, reach=profile.shortest / 2 - profile.period)
    grids: list[Grid] = []
    for window in windows:
        quadratic = comb(width(profile, window) + 2, 2) <= _most_features(profile) / 2
        degrees = [1, 2] if quadratic else [1]
        grids.append(window | {"degree": degrees, "ridge": [*ROUGH_RIDGES, 1000.0]})
    changes = {
        "difference": profile.period,
        "increments": False,
        "saturate": False,
        "normalize": "standard",
    }
    return Grids(common_arguments(profile) | changes, grids)


def forced(profile: Profile) -> Grids:
    """Model a nonlinear system on which the drivers act linearly, as forces and currents do.

    A smooth series may be an integral, such as a position, whose own level does not matter.
    """
    grids: list[Grid] = []
    for delays in (1, 2, 4, 8):
        for window in with_drivers(profile, {"delays": [delays]}):
            # Many lags of a high degree cancel on the training rows, and nowhere else.
            for degree in (3, 9, 27) if delays == 1 else (3, 9):
                if width(profile, window) * degree <= _most_features(profile):
                    sizes: Grid = {"degree": [degree], "ridge": _feature_ridges(profile)}
                    grids.append(window | sizes | {"difference": [0, 1] if profile.smooth else [0]})
    return Grids(common_arguments(profile) | {"linear_drivers": True}, grids)


def _state_spaces(profile: Profile, sizes: list[tuple[int, int]]) -> Grids:
    roles, most_weights = profile.roles, min(_most_features(profile), _FILTER_WEIGHTS)
    grids: list[Grid] = [
        {"states": [states], "units": [units]}
        for states, units in sizes
        if StateSpaceNGRC(states=states, units=units).count_weights(roles) <= most_weights
    ]
    return Grids({"saturate": True} if profile.saturates else {}, grids)


def state_space(profile: Profile) -> Grids:
    """Each differs from the others in two numbers, so the screen tries all of them."""
    return _state_spaces(profile, [(2, 4), (4, 6), (6, 8)])


def linear_state_space(profile: Profile) -> Grids:
    return _state_spaces(profile, [(states, 0) for states in (1, 2, 3, 4, 6, 8)])


def linear(profile: Profile) -> Grids:
    windows = delay_windows(profile, 200, every_pair=True) + seasonal_windows(profile, 200)
    if not profile.roles.drivers and not profile.clean:
        most = min(profile.reach, _most_features(profile) / 3 / profile.roles.series)
        windows += [{"delays": [delays]} for delays in (64, 128, 256) if delays <= most]
    ridges = ROUGH_RIDGES if profile.rough else [1e-10, 1e-3, 1.0]
    grids = [window | {"ridge": ridges} for window in windows]
    return Grids(common_arguments(profile) | {"degree": 1, "normalize": "standard"}, grids)


def smoothing(profile: Profile) -> Grids:
    held = {"saturate": profile.saturates, "nonnegative": profile.swells}
    return Grids(
        {name: True for name in held if held[name]},
        [{"period": [profile.cycle], "drift": [None, 0.5, 1.0]}],
    )


def analogue(profile: Profile) -> Grids:
    return Grids({}, delay_windows(profile, 16))
