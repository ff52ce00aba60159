from snakemake.utils import min_version

from kernel_ngrc.planning import settings
from kernel_ngrc.planning.launch import conclude, make_plan
from kernel_ngrc.planning.plan import as_param
from kernel_ngrc.planning.runs import SLUG, Run

min_version("9.27")

plan = make_plan(workflow, config)

RESULTS = plan.results
LOGS = RESULTS / "logs"
MODEL = RESULTS / "runs/{system}/{model}"
RUN = MODEL / "{selection}"
ENVIRONMENT = str(plan.root / "envs/environment.yaml")


report: "workflow/report/workflow.rst"


wildcard_constraints:
    system=SLUG,
    model=SLUG,
    selection="fixed|search|baseline",


include: "workflow/rules/data.smk"  # generate -> normalize
include: "workflow/rules/training.smk"  # -> cross_validate -> train
include: "workflow/rules/forecast.smk"  # -> rollout -> metrics
include: "workflow/rules/report.smk"  # -> table, figure
include: "workflow/rules/extras.smk"  # sweep, study_fit and complexity


rule all:
    """The tables and figures that suit the data."""
    default_target: True
    input:
        plan.targets("all"),
        RESULTS / "provenance.json",


rule everything:
    """Every table and figure that the config can give."""
    input:
        plan.targets("everything"),
        RESULTS / "provenance.json",


rule paper:
    """Only the `fixed` rows, with no search."""
    input:
        plan.targets("paper"),
        RESULTS / "provenance.paper.json",


rule lyapunov:
    """The table of Lyapunov exponents, even if the config does not ask for it."""
    input:
        RESULTS / "tables/exponents.csv",


onsuccess:
    conclude(workflow, plan)
