"""The tables and figures of a config, and which of them suit its data.

A default run writes those that are `usual`, and the target `everything` writes them all.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

from kernel_ngrc.planning.runs import Run

_KERNEL_INPUTS = (2, 4)  # at most, for a figure of the Volterra kernels to be usual, and to exist


@dataclass
class Report:
    runs: list[Run] = field(default_factory=list)
    usual: bool = False
    studies: list[str] = field(default_factory=list)  # by their slugs


# Its name, whether the run is in it, and whether the run calls for it. The most telling come first.
Membership = tuple[str, object, object]


def _tables(run: Run, paper: bool) -> Iterator[Membership]:
    system = run.system
    yield "skill", system.verified, True
    yield "errors", True, True
    yield "hyperparameters", True, True
    yield "times", True, system.models
    yield "paper", run.row.selection == "fixed", paper
    yield "comparison", paper, True
    lawful = (
        system.source.true_law() or system.roles.uneven or "continuous" in (system.models or {})
    )
    yield (
        "equations",
        "equations.yaml" in run.forecast_files,
        lawful and system.feedback and not paper,
    )
    yield "bifurcation", _is_swept(run), True
    yield "horizons", system.feedback, False
    yield "fidelity", system.feedback, False
    yield "trajectories", True, system.size and len(system.size.test_lengths) > 1


def _is_swept(run: Run) -> bool:
    return bool(run.system.bifurcation and (run.auto or run.model))


def _figures(run: Run, paper: bool) -> Iterator[Membership]:
    system = run.system
    roles = run.system.roles
    slug = run.slugs["system"]
    selection = run.row.selection
    yield f"skill_{slug}", system.verified, True
    if run.baseline:
        return
    compared = system.models and not paper
    deterministic = system.feedback and not system.verified and not paper
    simulated = paper or deterministic or (system.feedback and system.source.stochastic)
    yield f"future_{slug}_{selection}", system.future, True
    yield f"maps_{slug}", system.gridded and system.verified, True
    yield f"bifurcation_{slug}", _is_swept(run), True
    yield f"field_{slug}_{selection}", roles.lattice, True
    yield f"forecast_{slug}_{selection}", True, not (system.verified and system.future)
    inputs = roles.inputs if system.size else len(system.inputs or "x")
    has_kernels = inputs <= _KERNEL_INPUTS[1] and not (roles.uneven or system.gridded)
    yield f"kernels_{slug}", has_kernels, not system.feedback and inputs <= _KERNEL_INPUTS[0]
    yield f"wavenumbers_{slug}_{selection}", roles.lattice, True
    has_attractor = system.feedback and not (roles.wide or system.gridded)
    yield f"attractor_{slug}_{selection}", has_attractor, deterministic and not roles.forced
    yield f"landscape_{slug}", run.method in ("default", "spelled_out"), compared
    yield f"spectra_{selection}", True, simulated
    yield f"distributions_{selection}", True, simulated
    yield f"error_growth_{selection}", system.feedback, deterministic
    yield f"comparison_{selection}", paper, True


def list_reports(runs: list[Run], studies: list[str], paper: bool) -> dict[str, Report]:
    """List them by their paths in the output folder, without a suffix."""
    reports: dict[str, Report] = {}
    for folder, memberships in (("tables", _tables), ("figures", _figures)):
        for run in runs:
            for name, member, usual in memberships(run, paper):
                if member:
                    # Times differ from run to run, so they lie apart from all that repeats exactly.
                    path = f"{'timings' if name == 'times' else folder}/{name}"
                    report = reports.setdefault(path, Report())
                    report.runs.append(run)
                    report.usual |= bool(usual)
    asked = [run for run in runs if run.wants_exponents]
    if able := [run for run in runs if run.has_long_run]:
        reports["tables/exponents"] = Report(asked or able, bool(asked))
    for name in ("study_summary", "study", "study_choices") if studies else ():
        reports[f"tables/{name}"] = Report([], True, studies)
    return reports | {f"figures/study_{slug}": Report([], True, [slug]) for slug in studies}
