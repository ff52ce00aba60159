"""The kinds of candidate that the default searches try.

Each is a function from the `Shape` of a task, and a few sizes of its own, to an estimator with its
path of ridges. It returns None where it cannot apply.
"""

from collections.abc import Callable, Sequence
from itertools import product
from math import comb
from typing import Any, Literal, NamedTuple

from kernel_ngrc import limits
from kernel_ngrc.data.patterns import correlation_length
from kernel_ngrc.equations.prior import is_flow
from kernel_ngrc.estimators import (
    NGRC,
    AdditiveNGRC,
    ContinuousNGRC,
    Estimator,
    FilteredNGRC,
    GaussianKernel,
    LocalNGRC,
    PolynomialKernel,
    StateSpaceNGRC,
    VolterraKernel,
)
from kernel_ngrc.estimators.baselines import Analogue, Mean, Persistence, PriorAlone, Seasonal
from kernel_ngrc.estimators.direct import CalendarNGRC, Neighbours
from kernel_ngrc.estimators.smoothing import Smoothing
from kernel_ngrc.selection.shape import Shape

# Paths of ridges, in units of the Gram matrix's scale. Each begins where its best usually lies.
ROUGH = (30.0, 1.0, 0.03, 1e-4)
FINE = (1.0, 0.02, 3e-4, 1e-6, 1e-9)
EXACT = (1e-28, 1e-22, 1e-16)

LANDMARKS = 400  # of a kernel
_MONOMIALS = 600  # at most, in the grid of the paper's NG-RC
_FEWEST_VALUES = 300  # from which a kernel, a filter or a long window can be learned
_LAW_VARIABLES = 8  # the work of a vector field grows with about the sixth power of their number
_HIDDEN_WEIGHTS = 520  # at most, of a model that is fitted by many steps of descent
_RELATIVE: dict[str, Any] = {"relative_ridge": True, "normalize": "standard"}

# When a candidate is tried. The grades come in this order.
#   plain      always
#   rough      unless a model is exact
#   exact      once a model predicts one step almost without error
#   extended   once the digits of float64 are what limits a model
#   dear       as `exact`, or once a trajectory leads clearly, or one of its kind is near the lead
Grade = Literal["plain", "rough", "exact", "extended", "dear"]


class Candidate(NamedTuple):
    model: Estimator
    path: Sequence[float] = ()  # of its ridges. Without any, it is tried as it is
    grade: Grade = "rough"
    rows: int | None = None  # the most that a fold fits, if it takes many steps of descent
    raw: bool = False  # whether it takes the series only in its own units
    floor: float = 1e-25  # the least score that its arithmetic could reach
    ceiling: float = 0.1  # the best score above which there is too little of a trajectory to refine


class Entry(NamedTuple):
    """One line of a table of candidates."""

    kind: Callable[..., Candidate | None]
    sizes: dict[str, Any]
    label: str = ""  # in place of its kind's name

    @property
    def name(self) -> str:
        return self.label or self.kind.__name__


def entry(kind: Callable[..., Candidate | None], **sizes: Any) -> Entry:
    return Entry(kind, sizes)


def each(kind: Callable[..., Candidate | None], **sizes: Sequence[Any]) -> list[Entry]:
    """List an entry for every combination of the sizes."""
    return [Entry(kind, dict(zip(sizes, own, strict=True))) for own in product(*sizes.values())]


# Baselines


def mean(shape: Shape) -> Candidate:
    return Candidate(Mean(), grade="plain", raw=True)


def persistence(shape: Shape) -> Candidate:
    return Candidate(Persistence(), grade="plain", raw=True)


def seasonal(shape: Shape) -> Candidate | None:
    if not 1 < shape.season < shape.shortest / 2:
        return None
    return Candidate(Seasonal(period=shape.season), grade="plain", raw=True)


def analogue(shape: Shape, delays: int) -> Candidate | None:
    return Candidate(Analogue(delays=delays), raw=True) if delays <= shape.reach else None


def prior(shape: Shape) -> Candidate | None:
    if shape.prior is None:
        return None
    return Candidate(PriorAlone(prior=shape.prior), grade="plain", raw=True)


# Models that are fed back, one step at a time


def _window(shape: Shape, numbers: int, spread: bool = False, drivers: int = 0) -> dict[str, Any]:
    """Make a window of about so many numbers of the series, and so many lags of any drivers.

    One that is `spread` has its lags a `stride` apart.
    """
    roles = shape.roles
    stride = shape.stride if spread else 1
    most = max(1, shape.reach // stride)
    window = {
        "delays": min(most, max(1, numbers // (roles.fed or roles.drivers))),
        "stride": stride,
    }
    if roles.driven:  # more lags of a parameter would only repeat it
        window["driver_delays"] = (
            min(most, drivers or min(16, window["delays"])) if roles.forced else 1
        )
    return window


def _width(shape: Shape, window: dict[str, Any]) -> int:
    driver_delays = window.get("driver_delays", window["delays"])
    return int(window["delays"] * shape.roles.fed + driver_delays * shape.roles.drivers)


def _is_small(shape: Shape) -> bool:
    return shape.rows * shape.roles.inputs < _FEWEST_VALUES


def _has_covariates(shape: Shape) -> bool:
    return shape.roles.feedback and bool(shape.roles.forced or shape.data.cycles)


def linear(
    shape: Shape, numbers: int, drivers: int = 0, increments: bool = True, added: bool = False
) -> Candidate | None:
    """An autoregression, with any drivers. With `added`, it takes the other covariates too."""
    if (drivers and not shape.roles.forced) or (added and not _has_covariates(shape)):
        return None
    window = _window(shape, min(numbers, shape.rows // 4), drivers=drivers)
    if added:
        window |= {"covariates": "added", "driver_delays": drivers or 1}
    model = NGRC(degree=1, increments=increments, **window, **_RELATIVE)
    return Candidate(model, (10.0, 0.1, 1e-4, 1e-9))


def ngrc(
    shape: Shape,
    numbers: int,
    features: int,
    exact: bool = False,
    corrects: bool = False,
    decays: Sequence[float] = (),
    **more: Any,
) -> Candidate | None:
    """NG-RC of the highest degree that has at most so many features, and enough rows for them."""
    window = _window(shape, numbers, **more)
    if (corrects and shape.prior is None) or (decays and shape.roles.feedback):
        return None
    width = _width(shape, window)
    most = min(features, shape.rows // 3) / (1 + len(decays))
    highest = 15 if exact else 7
    degree = max((p for p in range(1, highest + 1) if comb(width + p, p) <= most), default=1)
    if degree == 1 and not (corrects or decays or features == 1):
        return None
    prior = shape.prior if corrects else None
    model = NGRC(degree=degree, decays=decays, prior=prior, **window, **_RELATIVE)
    if exact:
        return Candidate(model, EXACT, "exact", raw=True)
    if features <= 60:  # it may be the law itself
        return Candidate(model, FINE, "plain", raw=True)
    return Candidate(model, FINE, raw=corrects)


def gaussian(
    shape: Shape,
    numbers: int,
    gamma: float,
    landmarks: int = LANDMARKS,
    increments: bool = False,
    added: bool = False,
    always: bool = False,
    **more: Any,
) -> Candidate | None:
    """The Gaussian kernel. On few rows it is not worth its cost, unless it is `always` wanted."""
    if (_is_small(shape) and not always) or (added and not _has_covariates(shape)):
        return None
    if more.get("drivers") and not shape.roles.forced:
        return None
    window = _window(shape, numbers, **more)
    window["increments"] = increments
    if added:
        window |= {"covariates": "added", "driver_delays": 2}
    return Candidate(GaussianKernel(gamma=gamma, landmarks=landmarks, **window, **_RELATIVE), FINE)


def interpolating(shape: Shape, numbers: int, gamma: float, **more: Any) -> Candidate | None:
    """The Gaussian kernel with a centre at every row, for a law that is exact but far from smooth.

    It would learn a driven experiment by heart, where that repeats itself.
    """
    if shape.roles.forcing or _is_small(shape):
        return None
    landmarks = 1000 if shape.rows > 3000 else None
    window = _window(shape, numbers, **more)
    model = GaussianKernel(gamma=gamma, landmarks=landmarks, **window, **_RELATIVE)
    return Candidate(model, (1e-7, 1e-10, 1e-13), "dear", raw=True, floor=1e-13)


def extended(shape: Shape, numbers: int, gamma: float, **more: Any) -> Candidate | None:
    """The Gaussian kernel in extended precision."""
    model = GaussianKernel(gamma=gamma, **_window(shape, numbers, **more), **_RELATIVE)
    return _in_extended_precision(shape, model)


def _in_extended_precision(
    shape: Shape, model: GaussianKernel | VolterraKernel
) -> Candidate | None:
    if _is_small(shape):
        return None
    landmarks = 2 * limits.RANK if shape.rows > 6 * limits.RANK else None
    model.set_params(precision="extended", landmarks=landmarks)
    return Candidate(model, EXACT, "extended", raw=True, floor=1e-26)


def monomials(
    shape: Shape, delays: int, degree: int, kernel: bool = False, exact: bool = False
) -> Candidate | None:
    """The paper's NG-RC, or its polynomial `kernel`, which can have any number of monomials."""
    stride = shape.stride if delays > 2 else 1
    features = comb(delays * shape.roles.inputs + degree, degree)
    if (delays - 1) * stride >= shape.reach:
        return None
    if features > min(_MONOMIALS, shape.rows / 2) and (delays, degree) != (1, 1) and not kernel:
        return None
    model: NGRC | PolynomialKernel = NGRC()
    if kernel:
        model = PolynomialKernel(landmarks=_centres(shape))
    model.set_params(delays=delays, degree=degree, stride=stride, **_RELATIVE)
    if exact and kernel and features > _MONOMIALS:  # a Gram matrix has only half of the digits
        return None
    return Candidate(model, EXACT, "exact") if exact else Candidate(model, FINE)


def _centres(shape: Shape) -> int | None:
    """Choose the landmarks of the paper's kernels. A shorter record is fitted exactly."""
    return 2 * LANDMARKS if shape.rows > 2 * LANDMARKS else None


def volterra(
    shape: Shape, memory: float, theta: float, grade: Grade = "extended"
) -> Candidate | None:
    """The Volterra kernel, with the ridges and the precision that suit data of that `grade`."""
    model = VolterraKernel(memory=memory, theta=theta, washout=shape.washout, relative_ridge=True)
    if grade == "extended":
        return _in_extended_precision(shape, model)
    path = FINE if grade == "rough" else (1e-11, 1e-13)
    return Candidate(model.set_params(landmarks=_centres(shape)), path, grade)


def reservoir(shape: Shape, grade: Grade) -> Candidate | None:
    """The Volterra kernel on a task that feeds nothing back, whose memory is all in its inputs."""
    return None if shape.roles.feedback else volterra(shape, 0.9, 0.1, grade)


def additive(
    shape: Shape, delays: int, degree: int, exact: bool = False, **more: Any
) -> Candidate | None:
    window = _window(shape, delays * (shape.roles.fed or shape.roles.drivers))
    if (delays, degree) != (1, 2) and _width(shape, window) * degree > min(1200, shape.rows / 2):
        return None
    model = AdditiveNGRC(degree=degree, washout=shape.washout, **window, **more, **_RELATIVE)
    return Candidate(model, EXACT, "exact", raw=True) if exact else Candidate(model, FINE)


def forced(shape: Shape, delays: int, degree: int, **more: Any) -> Candidate | None:
    """A nonlinear system on which the drivers act linearly, as forces and currents do.

    With a `difference`, the series is an integral, such as a position, whose level does not matter.
    """
    if not shape.roles.forced:
        return None
    return additive(shape, delays, degree, linear_drivers=True, **more)


def same_phase(shape: Shape, count: int, difference: bool = False) -> Candidate | None:
    """A linear model of the last rows, and of the same phase of `count` seasons of each kind.

    With `difference`, it models the change over the shortest of them.
    """
    seasons = [rows for rows in {shape.season, *shape.calendar_seasons} if 1 < rows <= shape.reach]
    if not seasons:
        return None
    lags = {0, 1, 2}
    for rows in seasons:
        for past in range(rows, min(count * rows, shape.reach) + 1, rows):
            lags |= {past - 1, past}
    model = NGRC(degree=1, lags=sorted(lags), increments=False, **_RELATIVE)
    return Candidate(model.set_params(difference=min(seasons) * difference), ROUGH)


def calendar(shape: Shape, term: str = "", factor: str = "", delays: int = 1) -> Candidate | None:
    """A linear model with the usual terms of the date, and one more `term` or a `factor`."""
    cycles = shape.data.cycles
    if not (cycles and shape.roles.feedback) or (factor and factor not in cycles):
        return None
    if term and (shape.data.day_step > 1 or (term == "date" and "year" not in cycles)):
        return None
    terms = [{"day": "hour", "week": "weekday", "year": "year"}[cycle] for cycle in cycles]
    model = CalendarNGRC(delays=min(delays, shape.reach), increments=False, **_RELATIVE)
    model.set_params(terms=terms + [term] * bool(term), factors=[factor] * bool(factor))
    return Candidate(model.set_params(strength=0.4), (3.0, 0.3, 0.03, 1e-4))


def smoothing(shape: Shape, drift: float | None, own: bool = False) -> Candidate | None:
    """Exponential smoothing. Each series of a panel may have its `own` gains."""
    if not shape.roles.feedback or (own and len(shape.data.trajectories) == 1):
        return None
    model = Smoothing(period=shape.season, drift=drift, pooled=not own)
    return Candidate(model)


def own_linear(shape: Shape, numbers: int) -> Candidate | None:
    """An autoregression for each series of a panel."""
    if len(shape.data.trajectories) == 1 or not shape.roles.feedback:
        return None
    window = _window(shape, min(numbers, shape.shortest // 16))
    model = NGRC(degree=1, increments=False, pooled=False, **window, **_RELATIVE)
    return Candidate(model, (1e-3, 3.0))


# Models of a hidden path


def continuous(shape: Shape, corrects: bool = False, degree: int | None = None) -> Candidate | None:
    """A sparse law. One variable on its own could only rise or fall.

    Finding its `degree` takes several descents, which a quick try is spared.
    """
    roles = shape.roles
    few = roles.feedback and 1 < roles.inputs <= _LAW_VARIABLES and not roles.lattice
    if not (few or roles.uneven) or (corrects and not is_flow(shape.prior)):
        return None
    if not (degree or corrects or _is_small(shape) or roles.uneven):
        return Candidate(ContinuousNGRC(), (), "dear", rows=400, raw=True, floor=1e-17, ceiling=0.3)
    model = ContinuousNGRC(degree=degree, prior=shape.prior if corrects else None)
    return Candidate(model, grade="plain", rows=200, raw=True, floor=1e-18)


def noisy_law(shape: Shape, rows: int) -> Candidate | None:
    """The quick law on more rows, which pay only where noise keeps every score high."""
    if shape.rows < rows or not (quick := continuous(shape, degree=2)):
        return None
    return quick._replace(grade="dear", rows=rows, floor=0.02, ceiling=0.3)


def filtered(shape: Shape, numbers: int, weights: int) -> Candidate | None:
    """A polynomial map of a hidden path, of the highest degree that has so many weights."""
    roles = shape.roles
    if _is_small(shape) or not roles.feedback:
        return None
    delays = max(1, numbers // roles.inputs)
    most = min(weights, shape.rows // 4)
    degrees = [p for p in range(2, 8) if comb(delays * roles.inputs + p, p) * roles.series <= most]
    if not degrees:
        return None
    return Candidate(
        FilteredNGRC(delays=delays, degree=degrees[-1]),
        grade="dear",
        rows=1000,
        raw=True,
        floor=1e-7,
    )


def state_space(shape: Shape, states: int, units: int) -> Candidate | None:
    model = StateSpaceNGRC(states=states, units=units)
    weights = model.count_weights(shape.roles)
    if not shape.roles.forcing or weights > min(
        _HIDDEN_WEIGHTS, shape.rows * shape.roles.series / 3
    ):
        return None
    return Candidate(model, grade="dear", rows=5000)


# Direct models, which forecast all their leads at once from a long window


def _direct_window(
    shape: Shape, horizons: float, level: float = 0, removed: bool = False
) -> dict[str, Any] | None:
    """Make a window of so many horizons, measured from the mean of a share of it, its `level`.

    The effect of any drivers is `removed` first. That of the date may be, or is left to the model.
    """
    if _is_small(shape) or not shape.roles.feedback or (removed and not _has_covariates(shape)):
        return None
    delays = max(1, min(max(2, round(horizons * shape.leads)), shape.reach))
    window = {"delays": delays, "leads": shape.leads, "fading": 2.0, "components": 64}
    window |= {"increments": False, "level": max(1, round(level * delays)) if level else 0}
    window["cycles"] = 0.5 * bool(shape.data.cycles)
    if removed or shape.roles.drivers:
        return window | _RELATIVE | {"covariates": "removed"}
    return window | _RELATIVE


def direct_linear(shape: Shape, **sizes: Any) -> Candidate | None:
    window = _direct_window(shape, **sizes)
    return Candidate(NGRC(degree=1, **window), (30.0, 1.0, 0.03, 1e-7)) if window else None


def direct(shape: Shape, gamma: float, **sizes: Any) -> Candidate | None:
    if not (window := _direct_window(shape, **sizes)):
        return None
    return Candidate(GaussianKernel(gamma=gamma, landmarks=LANDMARKS, **window), (3.0, 0.1, 1e-3))


def neighbours(shape: Shape, **sizes: Any) -> Candidate | None:
    if not (window := _direct_window(shape, **sizes)):
        return None
    # Without their levels, many windows look alike, and one alone might replay a rare shift.
    return Candidate(Neighbours(**window), (5, 25) if window["level"] else (1, 5, 25))


# Lattices


def local(
    shape: Shape,
    sides: tuple[float, float],
    delays: int,
    degree: int,
    corrects: bool = False,
    noise: float = 0.0,
    exact: bool = False,
) -> Candidate | None:
    """Local NG-RC, with as many components and site-steps as it can afford.

    In a smooth field, its `sides` count lengths of the correlation, and not sites.
    """
    lattice = shape.roles.lattice
    if not lattice or delays > shape.reach or (corrects and shape.prior is None):
        return None
    length = max(1.0, correlation_length(lattice.fields(shape.data.paths[0])))
    neighbours = [min(round(side * length), 50, (lattice.sites - 1) // 2) for side in sides]
    span = 1 + sum(neighbours)
    if lattice.boundary == "ring":
        most = min(2100, shape.rows * lattice.sites / 8)
    else:  # each site near an end costs a fit of its own, and has only its own rows
        most = min(2100 / span ** (1 / 3), shape.rows / 8)
    width = leading = delays * (span * lattice.variables + shape.roles.drivers)
    if degree > 1 and comb(width + degree, degree) > most:
        leading = max([1, *(n for n in range(width) if comb(n + degree, degree) <= most * 2 / 3)])
    model = LocalNGRC(
        neighbours=neighbours,
        delays=delays,
        degree=degree,
        components=leading if leading < width else None,
        subsample=max(6000, round(8 * (comb(leading + degree, degree) + width), -3)),
        noise=noise,
        relative_ridge=True,
        prior=shape.prior if corrects else None,
    )
    if exact:
        rows = max(500, shape.rows // 8)
        return Candidate(model, (1e-11, 1e-14, 1e-17), "exact", rows, raw=True, floor=1e-11)
    return Candidate(model, FINE, "plain", raw=corrects)
