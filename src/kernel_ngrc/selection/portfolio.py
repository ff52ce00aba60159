from typing import Literal

from kernel_ngrc.selection.candidates import *

Effort = Literal["quick", "normal", "thorough"]
PROBES = [
    entry(smoothing, drift=0.5),
    entry(direct_linear, horizons=1.5),
    entry(linear, numbers=128),
]
ALWAYS = [
    entry(mean),
    entry(persistence),
    entry(seasonal),
    entry(prior),
    entry(ngrc, numbers=1, features=1, corrects=True),
    entry(ngrc, numbers=1, features=60, corrects=True),
    entry(continuous, corrects=True),
    entry(continuous),
]
TABLE = [
    entry(ngrc, numbers=1, features=40),
    entry(gaussian, numbers=8, gamma=0.5),
    entry(ngrc, numbers=1, features=560, exact=True),
    entry(extended, numbers=1, gamma=0.1),
    entry(extended, numbers=6, gamma=0.3),
    entry(smoothing, drift=None),
    entry(smoothing, drift=1.0),
    entry(smoothing, drift=0.5, own=True),
    entry(gaussian, numbers=12, gamma=2.5),
    entry(linear, numbers=16),
    entry(linear, numbers=30, drivers=12, added=True),
    entry(gaussian, numbers=3, gamma=0.5, added=True),
    entry(same_phase, count=4),
    entry(direct, horizons=0.12, gamma=1.5),
    entry(direct, horizons=0.5, gamma=2.5),
    entry(direct, horizons=1.5, gamma=0.5),
    entry(direct, horizons=2, gamma=0.5, level=1),
    entry(neighbours, horizons=0.5),
    entry(neighbours, horizons=2, level=1),
    entry(direct_linear, horizons=7, level=1),
    entry(direct_linear, horizons=7, level=1, removed=True),
    entry(direct_linear, horizons=2, removed=True),
    entry(calendar, factor="year"),
    entry(state_space, states=4, units=0),
    entry(state_space, states=4, units=6),
]
def portfolio(effort):
    return ALWAYS + TABLE
