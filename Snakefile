from snakemake.utils import min_version

from kernel_ngrc.planning import settings
from kernel_ngrc.planning.console import conclude
from kernel_ngrc.planning.launch import make_plan
from kernel_ngrc.planning.runs import SLUG

min_version("9.27")

plan = make_plan(workflow, config)

RESULTS = plan.results
LOGS = RESULTS / "logs"
MODEL = RESULTS / "runs/{system}/{model}"
RUN = MODEL / "{selection}"
ENVIRONMENT = str(plan.workflow.parent / "envs/environment.yaml")


report: "workflow/report/workflow.rst"


wildcard_constraints:
    system=SLUG,
    model=SLUG,
    selection="fixed|search|baseline",


include: "workflow/rules/data.smk"
include: "workflow/rules/selection.smk"
include: "workflow/rules/forecast.smk"
include: "workflow/rules/explain.smk"
include: "workflow/rules/analysis.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/study.smk"
include: "workflow/rules/complexity.smk"


rule all:
    """Every table and figure of the config."""
    default_target: True
    input:
        lambda wildcards: plan.targets(),


rule paper:
    """Only the `fixed` rows, with no search."""
    input:
        lambda wildcards: plan.targets(paper_only=True),


rule lyapunov:
    """The table of Lyapunov exponents, even if the config does not ask for it."""
    input:
        RESULTS / "tables/exponents.csv",


rule complexity:
    """The paper's table of complexities, measured on this machine."""
    input:
        rules.render_complexity.output,


onsuccess:
    conclude(workflow, plan)
