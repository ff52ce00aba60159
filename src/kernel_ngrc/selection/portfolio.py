"""The candidates that `Auto` tries. `candidates.py` says what each kind is.

`python -m benchmarks.portfolio` chooses a table, and prints it in this form. docs/corpus.md says
how this one differs from that.
"""

from typing import Literal

from kernel_ngrc.selection.candidates import (
    Entry,
    additive,
    calendar,
    continuous,
    direct,
    direct_linear,
    each,
    entry,
    extended,
    filtered,
    forced,
    gaussian,
    interpolating,
    linear,
    local,
    mean,
    neighbours,
    ngrc,
    noisy_law,
    own_linear,
    persistence,
    prior,
    reservoir,
    same_phase,
    seasonal,
    smoothing,
    state_space,
    volterra,
)

Effort = Literal["quick", "normal", "thorough"]

# These quick ones come first, and are tried under each treatment of the series.
PROBES = [
    entry(ngrc, numbers=4, features=1, exact=True),
    entry(ngrc, numbers=5, features=300, exact=True),
    entry(smoothing, drift=0.5),
    entry(linear, numbers=128, increments=False),
    entry(direct_linear, horizons=1.5),
    entry(calendar),
    entry(same_phase, count=4),
    entry(gaussian, numbers=16, gamma=0.5, landmarks=120),
    entry(continuous, degree=2),
    entry(local, sides=(2, 2), delays=2, degree=2),
]

# The baselines, whatever a prior allows, and a law.
ALWAYS = [
    entry(mean),
    entry(persistence),
    entry(seasonal),
    entry(prior),
    entry(ngrc, numbers=4, features=1, exact=True),
    *each(ngrc, numbers=[1, 2], features=[10, 40]),
    entry(ngrc, numbers=1, features=1, corrects=True),
    entry(ngrc, numbers=1, features=60, corrects=True),
    entry(local, sides=(2, 2), delays=1, degree=2, corrects=True),
    entry(continuous, corrects=True),
    entry(continuous, degree=2),
    entry(continuous),
    Entry(noisy_law, {"rows": 1500}, "continuous"),
]

# These apply only to a lattice.
LOCAL = [
    *each(local, sides=[(2, 2), (1, 1)], delays=[2, 1], degree=[2]),
    entry(local, sides=(1, 1), delays=8, degree=1),
    *each(local, sides=[(1, 1), (2, 2)], delays=[1], degree=[2, 4], exact=[True]),
    entry(local, sides=(3.5, 3.5), delays=2, degree=3, noise=1e-5, exact=True),
    *each(local, sides=[(4, 2), (2, 4)], delays=[3], degree=[3], exact=[True]),
    *each(local, sides=[(3, 3)], delays=[1, 2], degree=[3], noise=[1e-6, 1e-3], exact=[True]),
]

# In the order of their worth.
TABLE = [
    entry(interpolating, numbers=12, gamma=2.5, spread=True),
    entry(neighbours, horizons=1.5, level=0),
    entry(ngrc, numbers=6, features=300, exact=True),
    entry(linear, numbers=8, drivers=128),
    entry(gaussian, numbers=4, gamma=0.1, drivers=12),
    entry(ngrc, numbers=1, features=600, decays=(0.9,)),
    *each(reservoir, grade=["rough", "exact"]),
    entry(ngrc, numbers=1, features=300, exact=True),
    entry(neighbours, horizons=0.12, level=0),
    entry(linear, numbers=30, drivers=1, added=True),
    entry(calendar, term="date"),
    entry(state_space, states=2, units=3),
    entry(state_space, states=6, units=8),
    entry(volterra, memory=0.01, theta=0.3),
    entry(neighbours, horizons=0.5, level=1),
    entry(gaussian, numbers=8, gamma=2.5, spread=True, increments=True),
    entry(extended, numbers=1, gamma=0.1),
    entry(filtered, numbers=4, weights=180),
    entry(calendar, term="monthday"),
    entry(gaussian, numbers=8, gamma=2.5, increments=True),
    entry(linear, numbers=8, increments=False),
    entry(smoothing, drift=1.0),
    entry(neighbours, horizons=4, level=0),
    entry(direct_linear, horizons=1.5, level=1),
    entry(own_linear, numbers=4),
    entry(ngrc, numbers=1, features=560, exact=True),
    entry(volterra, memory=0.5, theta=0.45),
    entry(neighbours, horizons=1.5, level=1),
    entry(gaussian, numbers=3, gamma=0.03, added=True),
    entry(extended, numbers=1, gamma=0.5),
    entry(gaussian, numbers=1, gamma=2.5, increments=True),
    entry(direct, horizons=2, gamma=0.5, level=1, removed=True),
    entry(ngrc, numbers=8, features=200),
    entry(interpolating, numbers=16, gamma=2.5),
    entry(same_phase, count=4, difference=True),
    entry(filtered, numbers=1, weights=180),
    entry(direct, horizons=2, gamma=0.5, level=0, removed=True),
    entry(filtered, numbers=4, weights=70),
    entry(linear, numbers=2, increments=True),
    entry(direct_linear, horizons=7, level=0, removed=True),
    entry(gaussian, numbers=16, gamma=0.5, landmarks=800),
    entry(forced, delays=1, degree=27, difference=1),
    entry(forced, delays=8, degree=9, difference=1, exact=True),
    entry(interpolating, numbers=1, gamma=6),
    entry(additive, delays=24, degree=35, exact=True),
    entry(smoothing, drift=None, own=True),
    entry(linear, numbers=2, increments=False),
]

# These widen it, around the sizes that the corpus chose.
WIDER = [
    *each(gaussian, numbers=[2, 6, 16, 32], gamma=[0.1, 0.5, 2.5], landmarks=[800]),
    *each(ngrc, numbers=[2, 4, 12], features=[100, 700]),
    *each(ngrc, numbers=[3, 10], features=[1200], exact=[True]),
    *each(extended, numbers=[1, 6], gamma=[0.01, 0.1]),
    *each(direct, horizons=[0.5, 4], gamma=[0.1, 2.5]),
    *each(state_space, states=[2, 4], units=[0, 6]),
]


def portfolio(effort: Effort) -> list[Entry]:
    table = {"quick": TABLE[:25], "normal": TABLE, "thorough": TABLE + WIDER}[effort]
    return ALWAYS + LOCAL + table
