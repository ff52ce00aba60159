"""The grids of the direct models, which forecast a whole horizon at once, and of the calendar."""

from kernel_ngrc.data.calendar import CYCLES
from kernel_ngrc.selection.defaults.grids import (
    LANDMARKS,
    ROUGH_RIDGES,
    Grids,
    common_arguments,
)
from kernel_ngrc.selection.grid import Grid
from kernel_ngrc.selection.profile.measure import Profile

_COMPONENTS = 96  # of a long window, at most


def _direct(profile: Profile, shared: Grid, components: int = _COMPONENTS) -> Grids:
    """Try windows from an eighth of a horizon to four horizons. Clean data are best fed back."""
    leads = int(min(profile.horizon, profile.reach))
    spans = sorted({min(round(leads * 2.0**power), int(profile.reach)) for power in range(-3, 3)})
    common = common_arguments(profile) | {"normalize": "standard", "increments": profile.drifts}
    common |= {"fading": 2.0, "components": components}
    if profile.clean or leads < 2:
        return Grids(common, [])
    return Grids(common, [{"leads": [leads], "delays": [span for span in spans if span]} | shared])


def linear(profile: Profile) -> Grids:
    return _direct(profile, {"degree": [1], "ridge": ROUGH_RIDGES})


def gaussian(profile: Profile) -> Grids:
    sizes: Grid = {"gamma": [0.3, 1.0, 3.0], "landmarks": [LANDMARKS]}
    return _direct(profile, sizes | {"ridge": ROUGH_RIDGES})


def neighbours(profile: Profile) -> Grids:
    return _direct(profile, {"neighbours": [1, 4, 16]}, _COMPONENTS // 3)


def calendar(profile: Profile) -> Grids:
    """Try each cycle that the rows resolve and that has come round twice, as terms and factors."""
    step, days = profile.step, profile.step * profile.rows
    cycles = [name for name, length in CYCLES.items() if 3 * step < length < days / 2]
    usual = [{"day": "hour", "week": "weekday", "year": "year"}[cycle] for cycle in cycles]
    choices = [usual] if usual else []
    if step <= 1 and days > 90:
        choices.append([*usual, "monthday"])
    if step <= 1 and "year" in cycles:
        choices.append([*usual, "date"])
    if profile.scarce and step > 1:  # smoothing has the season, and there is no other date to learn
        return Grids({}, [])
    delays = [count for count in (1, 2, 8) if count <= profile.reach]
    grids: list[Grid] = [{"terms": choices}]
    for cycle in cycles:
        grids.append({"terms": [[], usual], "factors": [[cycle]], "strength": [0.2, 1.0]})
    shared: Grid = {"delays": delays, "ridge": ROUGH_RIDGES}
    return Grids(common_arguments(profile), [grid | shared for grid in grids])
