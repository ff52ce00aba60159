"""The figures, by kind. workflow/report/figure.rst has their captions."""

from collections.abc import Callable

from matplotlib.figure import Figure

from kernel_ngrc.report.figures import climate, estimators, fields, paths, skill, study
from kernel_ngrc.report.figures.panel import Panel

FIGURES: dict[str, Callable[[list[Panel]], Figure]] = {
    "spectra": climate.spectra,
    "distributions": climate.distributions,
    "attractor": climate.attractor,
    "field": fields.field,
    "wavenumbers": fields.wavenumbers,
    "forecast": paths.forecast,
    "error_growth": paths.error_growth,
    "future": paths.future,
    "skill": skill.skill,
    "maps": skill.maps,
    "landscape": estimators.landscape,
    "bifurcation": climate.bifurcation,
    "kernels": estimators.kernels,
    "study": study.study,
    "comparison": estimators.comparison,
}
