"""The tables, by name. workflow/report/table.rst has their captions."""

from collections.abc import Callable

from kernel_ngrc.report.rows import Row
from kernel_ngrc.report.tables import bifurcation, errors, exponents, fits, laws, skill, study
from kernel_ngrc.report.tables.render import Table

TABLES: dict[str, Callable[[list[Row]], Table]] = {
    "errors": errors.errors,
    "paper": errors.errors,
    "horizons": errors.horizons,
    "fidelity": errors.fidelity,
    "trajectories": errors.trajectories,
    "comparison": errors.comparison,
    "hyperparameters": fits.hyperparameters,
    "times": fits.times,
    "skill": skill.skill,
    "equations": laws.equations,
    "exponents": exponents.exponents,
    "bifurcation": bifurcation.bifurcation,
    "study": study.study_rows,
    "study_summary": study.study_summary,
    "study_choices": study.study_choices,
}
