"""The default searches: one entry for each, in the order of their rows."""

from dataclasses import replace
from functools import partial

from kernel_ngrc.data.trajectory import Roles
from kernel_ngrc.equations.prior import is_flow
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
from kernel_ngrc.estimators.baselines import Analogue, Mean, Persistence, PriorAlone, Seasonal
from kernel_ngrc.estimators.direct import CalendarNGRC, Neighbours
from kernel_ngrc.estimators.smoothing import Smoothing
from kernel_ngrc.estimators.user_class import is_user_class, user_estimator
from kernel_ngrc.selection.defaults import direct, grids, locality
from kernel_ngrc.selection.defaults.entry import Default, not_wide, runs_alone

_rich = partial(Default, standing="rich")
_corrects = partial(Default, corrects=True)
_hidden = partial(
    Default,
    row=None,
    takes=lambda roles: roles.forcing > 0 and not_wide(roles),
    parameter_scales=(),
    remembers=True,
)

_LOCAL = Default(
    "local",
    "Local NG-RC",
    LocalNGRC,
    probed_grids=locality.nonlinear,
    takes=lambda roles: roles.lattice is not None,
    parameter_scales=(0.1,),
)
_LAW = Default(
    "continuous",
    "Continuous",
    ContinuousNGRC,
    grids.continuous,
    row=None,
    standing="law",
    takes=lambda roles: roles.uneven or (roles.feedback and roles.lattice is None),
    suits=lambda profile: profile.flowing,
    parameter_scales=(),
)

DEFAULTS = [
    _LOCAL,
    _rich("ngrc", "NG-RC", NGRC, grids.ngrc),
    _rich("polynomial", "Polynomial", PolynomialKernel, grids.polynomial),
    _rich("volterra", "Volterra", VolterraKernel, grids.volterra, remembers=True),
    _rich("gaussian", "Gaussian", GaussianKernel, grids.gaussian),
    _rich("additive", "Additive", AdditiveNGRC, grids.additive, remembers=True),
    _rich(
        "filtered",
        "Filtered",
        FilteredNGRC,
        grids.filtered,
        row=None,
        suits=lambda profile: profile.noisy,
        parameter_scales=(0.1,),
    ),
    _LAW,
    _rich(
        "differenced",
        "Differenced",
        NGRC,
        grids.differenced,
        row=None,
        suits=lambda profile: profile.wanders,
        parameter_scales=(0.1,),
    ),
    Default(
        "forced",
        "Forced",
        AdditiveNGRC,
        grids.forced,
        row=None,
        suits=lambda profile: profile.roles.forced,
    ),
    _hidden("state_space", "State space", StateSpaceNGRC, grids.state_space),
    _hidden("linear_state_space", "Linear state space", StateSpaceNGRC, grids.linear_state_space),
    _rich("direct_linear", "Direct linear", NGRC, direct.linear, row=None, takes=runs_alone),
    _rich("direct", "Direct", GaussianKernel, direct.gaussian, row=None, takes=runs_alone),
    _rich("neighbours", "Neighbours", Neighbours, direct.neighbours, row=None, takes=runs_alone),
    Default(
        "calendar",
        "Calendar",
        CalendarNGRC,
        direct.calendar,
        row=None,
        takes=runs_alone,
        suits=lambda profile: profile.step > 0 and not profile.clean,
    ),
    Default(
        "smoothing",
        "Smoothing",
        Smoothing,
        grids.smoothing,
        row=None,
        standing="plain",
        takes=runs_alone,
        suits=lambda profile: profile.rough or profile.scarce,
    ),
    _corrects("corrected", "Prior + NG-RC", NGRC, grids.ngrc),
    _corrects("corrected_gaussian", "Prior + Gaussian", GaussianKernel, grids.gaussian, row=None),
    replace(_LOCAL, name="corrected_local", label="Prior + local NG-RC", corrects=True),
    replace(
        _LAW,
        name="corrected_law",
        label="Prior + continuous",
        corrects=True,
        suits=lambda profile: profile.flowing and is_flow(profile.prior),
    ),
    _corrects("prior", "Prior", PriorAlone, row="baseline", takes=lambda roles: True),
    Default("mean", "Mean", Mean, row="baseline", takes=lambda roles: True),
    Default("persistence", "Persistence", Persistence, row="baseline", takes=lambda roles: True),
    Default("seasonal", "Seasonal", Seasonal, row="baseline", takes=lambda roles: True),
    Default("linear", "Linear", NGRC, grids.linear, row="baseline", parameter_scales=()),
    Default(
        "linear",
        "Linear",
        LocalNGRC,
        locality.linear,
        row="baseline",
        takes=lambda roles: roles.wide is not None,
        parameter_scales=(),
    ),
    Default("analogue", "Analogue", Analogue, grids.analogue, row="baseline", parameter_scales=()),
]


def defaults(roles: Roles, prior: bool = False) -> dict[str, Default]:
    """Return the entries that apply to such columns, with or without a prior, by name."""
    entries = (default for default in DEFAULTS if prior or not default.corrects)
    return {default.name: default for default in entries if default.applies_to(roles)}


def searches_of_auto(roles: Roles, prior: bool = False) -> list[Default]:
    """List the searches among whose candidates `auto` chooses."""
    return [
        search
        for search in defaults(roles, prior).values()
        if not (search.remembers and roles.parameters)
    ]


def default_for(model: Estimator) -> Default:
    """Find the first entry that tunes the model's class or, failing that, its nearest parent."""
    for kind in type(model).__mro__:
        for default in DEFAULTS:
            if default.estimator is kind:
                return default
    raise InputError(f"{type(model).__name__} has no default search. Give a `grid`.")


def find_estimator(name: str) -> type[Estimator]:
    """Return the estimator that a config names: one of ours, or the user's `module:Class`."""
    return user_estimator(name) if is_user_class(name) else named_estimators()[name]


def named_estimators() -> dict[str, type[Estimator]]:
    """Return our estimators that a config may name. Having an entry here is enough."""
    return ESTIMATORS | {default.estimator.name: default.estimator for default in DEFAULTS}
