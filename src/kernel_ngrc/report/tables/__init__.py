"""The tables, by name. workflow/report/table.rst has their captions."""

from collections.abc import Callable

from kernel_ngrc.report.rows import Row
from kernel_ngrc.report.tables import dynamics, errors, laws, skill, study
from kernel_ngrc.report.tables.render import Table

TABLES: dict[str, Callable[[list[Row]], Table]] = {
    "errors": errors.errors,
    "paper": errors.errors,
    "horizons": errors.horizons,
    "fidelity": errors.fidelity,
    "trajectories": errors.trajectories,
    "comparison": errors.comparison,
    "hyperparameters": errors.hyperparameters,
    "times": errors.times,
    "skill": skill.skill,
    "equations": laws.equations,
    "exponents": dynamics.exponents,
    "bifurcation": dynamics.bifurcation,
    "study": study.study_rows,
    "study_summary": study.study_summary,
    "study_choices": study.study_choices,
}
