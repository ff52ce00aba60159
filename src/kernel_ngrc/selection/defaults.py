"""The default rows of the workflow, and the search that each estimator gets on its own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from kernel_ngrc.data.trajectory import Roles
from kernel_ngrc.errors import InputError
from kernel_ngrc.estimators import (
    ESTIMATORS,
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
from kernel_ngrc.estimators.base import changed_arguments
from kernel_ngrc.estimators.baselines import Analogue, Mean, Persistence, PriorAlone, Seasonal
from kernel_ngrc.estimators.direct import CalendarNGRC, Neighbours
from kernel_ngrc.estimators.smoothing import Smoothing
from kernel_ngrc.estimators.user_class import is_user_class, user_estimator
from kernel_ngrc.selection import candidates as kinds
from kernel_ngrc.selection.candidates import Candidate, Entry, each
from kernel_ngrc.selection.portfolio import LOCAL
from kernel_ngrc.selection.shape import Shape


def _not_wide(roles: Roles) -> bool:
    return roles.wide is None


def _any(roles: Roles) -> bool:
    return True


@dataclass(frozen=True)
class Default:
    """An estimator's own search.

    Parameters
    ----------
    name
        That of its row and its folder in the results.
    label
        Its name in tables and figures.
    estimator
        The class that it tunes.
    entries
        Its candidates. The first also chooses the treatments. A row without any is fitted as it is.
    row
        Whether the workflow gives it a row among the models or the baselines.
    takes
        Whether it applies to such columns. This is known before the data are.
    corrects
        Whether it takes the caller's prior. With none, it does not apply.
    """

    name: str
    label: str
    estimator: type[Estimator]
    entries: Sequence[Entry] = ()
    row: Literal["model", "baseline"] | None = "model"
    takes: Callable[[Roles], bool] = _not_wide
    corrects: bool = False

    def applies_to(self, roles: Roles) -> bool:
        return self.takes(roles) and not (roles.uneven and self.estimator.needs_even_steps)


_LINEAR = [
    *each(kinds.linear, numbers=[1, 2, 4, 8, 16, 48, 200], increments=[True, False]),
    *each(kinds.linear, numbers=[2, 8], drivers=[2, 8, 32]),
    *each(kinds.same_phase, count=[2, 8]),
]
_WINDOWS: dict[str, Any] = {"delays": [1, 2, 4, 12, 24], "exact": [False, True]}
_NGRC = each(kinds.monomials, degree=[1, 2, 3, 5, 9], **_WINDOWS)
_POLYNOMIAL = each(kinds.monomials, degree=[2, 3, 5, 9], kernel=[True], **_WINDOWS)
_VOLTERRA = [
    *each(
        kinds.volterra,
        memory=[0.3, 0.7, 0.9],
        theta=[0.05, 0.2, 0.6, 0.9],
        grade=["rough", "exact"],
    ),
    *each(kinds.volterra, memory=[0.01, 0.1, 0.5], theta=[0.2, 0.6]),
]
_CORRECTED = each(kinds.ngrc, numbers=[1, 2, 4, 8], features=[1, 15, 60, 250], corrects=[True])
_GAUSSIAN = [
    *each(
        kinds.gaussian, numbers=[4, 1, 8, 24], gamma=[0.5, 0.1, 2.5], landmarks=[600], always=[True]
    ),
    *each(kinds.gaussian, numbers=[4, 8], gamma=[0.5, 2.5], landmarks=[600], spread=[True]),
    *each(kinds.interpolating, numbers=[1, 6], gamma=[0.1, 2.5]),
    *each(kinds.extended, numbers=[1, 6], gamma=[0.03, 0.1, 0.5]),
]
_ADDITIVE = [
    *each(kinds.additive, delays=[1, 4, 12, 24], degree=[2, 5, 15]),
    *each(kinds.additive, delays=[4, 24, 36], degree=[15, 35], exact=[True]),
]
_LOCAL_LINEAR = each(kinds.local, sides=[(1, 1), (4, 4)], delays=[1, 2, 4, 8], degree=[1])


def _on_a_lattice(roles: Roles) -> bool:
    return roles.lattice is not None


DEFAULTS = [
    Default("local", "Local NG-RC", LocalNGRC, LOCAL, takes=_on_a_lattice),
    Default("ngrc", "NG-RC", NGRC, _NGRC),
    Default("polynomial", "Polynomial", PolynomialKernel, _POLYNOMIAL),
    Default("volterra", "Volterra", VolterraKernel, _VOLTERRA),
    Default("gaussian", "Gaussian", GaussianKernel, _GAUSSIAN, row=None),
    Default("additive", "Additive", AdditiveNGRC, _ADDITIVE, row=None),
    Default("corrected", "Prior + NG-RC", NGRC, _CORRECTED, corrects=True),
    Default(
        "corrected_local",
        "Prior + local NG-RC",
        LocalNGRC,
        [own._replace(sizes=own.sizes | {"corrects": True}) for own in LOCAL],
        takes=_on_a_lattice,
        corrects=True,
    ),
    Default("prior", "Prior", PriorAlone, row="baseline", takes=_any, corrects=True),
    Default("mean", "Mean", Mean, row="baseline", takes=_any),
    Default("persistence", "Persistence", Persistence, row="baseline", takes=_any),
    Default("seasonal", "Seasonal", Seasonal, row="baseline", takes=_any),
    Default("linear", "Linear", NGRC, _LINEAR, "baseline"),
    Default(
        "linear", "Linear", LocalNGRC, _LOCAL_LINEAR, "baseline", lambda roles: bool(roles.wide)
    ),
    Default(
        "analogue", "Analogue", Analogue, each(kinds.analogue, delays=[1, 2, 4, 8, 16]), "baseline"
    ),
    Default("continuous", "Continuous", ContinuousNGRC, row=None),
    Default(
        "filtered",
        "Filtered",
        FilteredNGRC,
        each(kinds.filtered, numbers=[1, 3], weights=[30, 100, 250]),
        row=None,
    ),
    Default(
        "state_space",
        "State space",
        StateSpaceNGRC,
        [kinds.entry(kinds.state_space, states=2 * size, units=2 * size + 2) for size in (1, 2, 3)],
        row=None,
    ),
    Default(
        "neighbours",
        "Neighbours",
        Neighbours,
        each(kinds.neighbours, horizons=[0.1, 0.5, 2]),
        None,
    ),
    Default(
        "calendar",
        "Calendar",
        CalendarNGRC,
        each(kinds.calendar, term=["", "monthday", "date"], delays=[1, 8]),
        row=None,
    ),
    Default(
        "smoothing", "Smoothing", Smoothing, each(kinds.smoothing, drift=[None, 0.5, 1.0]), None
    ),
]


def defaults(roles: Roles, prior: bool = False) -> dict[str, Default]:
    """Return the entries that apply to such columns, with or without a prior, by name."""
    entries = (default for default in DEFAULTS if prior or not default.corrects)
    return {default.name: default for default in entries if default.applies_to(roles)}


def search_around(model: Estimator, given: dict[str, Any] | None = None) -> list[Entry]:
    """List the search of a model's class, or of its nearest parent.

    It keeps the arguments that are `given`, and those that differ from the defaults.
    """
    searches = (own for kind in type(model).__mro__ for own in DEFAULTS if own.estimator is kind)
    if not (default := next(searches, None)):
        raise InputError(f"{type(model).__name__} has no default search. Give a `grid`.")
    kept = changed_arguments(model, default.estimator) | (given or {})
    if "ridge" in kept:  # which is then in the caller's own unit
        kept["relative_ridge"] = model.get_params()["relative_ridge"]

    def around(entry: Entry) -> Entry:
        def kind(shape: Shape, **sizes: Any) -> Candidate | None:
            if not (candidate := entry.kind(shape, **sizes)):
                return None
            return candidate._replace(
                model=type(model)(**candidate.model.get_params() | kept),
                path=() if model.path_argument in kept else candidate.path,
                raw=candidate.raw or bool({"prior", "sqrt", "log"} & set(kept)),
            )

        return Entry(kind, entry.sizes, model.name)

    def as_given(shape: Shape) -> Candidate:
        return Candidate(replace(model), raw=True)

    if default.entries and "leads" in model.get_params():
        return list(map(around, default.entries))
    return [*map(around, default.entries), Entry(as_given, {}, model.name)]


def find_estimator(name: str) -> type[Estimator]:
    """Return the estimator that a config names: one of ours, or the user's `module:Class`."""
    return user_estimator(name) if is_user_class(name) else named_estimators()[name]


def named_estimators() -> dict[str, type[Estimator]]:
    """Return our estimators that a config may name. Having an entry here is enough."""
    return ESTIMATORS | {default.estimator.name: default.estimator for default in DEFAULTS}
