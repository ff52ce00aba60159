"""The delay windows that the default searches try. Each is a grid with a single candidate."""

from collections.abc import Iterator

from kernel_ngrc.selection.grid import Grid
from kernel_ngrc.selection.profile.measure import DRIVEN_REACH, Profile

_DELAYS = (1, 2, 4, 8, 16, 32)


def width(profile: Profile, window: Grid) -> int:
    """Count the numbers in a window."""
    delays = len(window["lags"][0]) if "lags" in window else window["delays"][0]
    (driver_delays,), roles = window.get("driver_delays", [delays]), profile.roles
    return int(delays * roles.fed + driver_delays * roles.forcing + len(roles.parameters))


def with_drivers(profile: Profile, window: Grid, every_pair: bool = False) -> list[Grid]:
    """Give any drivers half and twice the window's delays or, for `every_pair`, every number."""
    if not profile.roles.forced:
        return [window]
    (delays,), (stride,) = window["delays"], window.get("stride", [1])
    counts = _DELAYS if every_pair else ((delays + 1) // 2, 2 * delays)
    reach = max(profile.reach, 1)
    return [window | {"driver_delays": [count]} for count in counts if count * stride <= reach]


def delay_windows(profile: Profile, widest: int, every_pair: bool = False) -> list[Grid]:
    """List windows of at most `widest` numbers: dense, and spread over the correlation time.

    The smallest window is always listed, however wide it is.
    """
    stride = profile.correlation_time // 2
    if profile.roles.forced:
        stride = min(stride, DRIVEN_REACH // 8)  # so that eight delays stay within reach
    shapes = [(delays, 1) for delays in _DELAYS]
    if stride > 1:
        shapes += [(delays, stride) for delays in _DELAYS if delays > 2]
    windows = []
    for delays, stride in shapes:
        if delays == 1 or delays * stride <= profile.reach:
            windows += with_drivers(profile, {"delays": [delays], "stride": [stride]}, every_pair)
    smallest, *others = windows
    return [smallest, *(window for window in others if width(profile, window) <= widest)]


def embeddings(profile: Profile) -> list[Grid]:
    """List further windows for one or two clean variables, whose delays stand in for the rest."""
    roles = profile.roles
    if roles.series > 2 or roles.forcing or not profile.clean:
        return []
    shapes = [(3, 1), (6, 1), (8, 2), (12, 1)] if roles.series == 1 else [(3, 1), (4, 2)]
    return [
        {"delays": [delays], "stride": [stride]}
        for delays, stride in shapes
        if delays * stride <= profile.reach
    ]


def _season_lags(period: int) -> Iterator[list[int]]:
    """Yield the lags of whole seasons, and then sparse ones.

    A sparse window has the `recent` rows and, from `count` past seasons, the step that is being
    forecast. With two `sides`, it has the step before that too.
    """
    for count in (1, 2, 3):
        yield list(range(count * period + 1))
    shapes = (1, 1, 2), (3, 2, 2), (2, 4, 2), (1, 7, 2), (3, 8, 1), (period, 8, 1)
    for recent, count, sides in shapes:
        seasons = range(1, count + 1)
        same_step = [season * period - 1 + side for season in seasons for side in range(sides)]
        yield sorted({*range(recent), *same_step})


def seasonal_windows(profile: Profile, widest: int, reach: float | None = None) -> list[Grid]:
    """List windows of at most `widest` numbers that span the period. Clean data need none."""
    if profile.period == 1 or profile.clean:
        return []
    return [
        {"delays": [len(lags)], "stride": [1]} if lags[-1] < len(lags) else {"lags": [lags]}
        for lags in _season_lags(profile.period)
        if lags[-1] < (reach or profile.season_reach) and len(lags) * profile.roles.fed <= widest
    ]
