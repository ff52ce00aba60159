rule table:
    """Render a table as CSV, Markdown and LaTeX."""
    input:
        results=plan.results_of,
        parts=lambda wildcards: plan.part_files(plan.report(wildcards).studies),
    output:
        csv=report(
            RESULTS / "{folder}/{table}.csv",
            caption="../report/table.rst",
            category="Tables",
            labels={"table": "{table}"},
        ),
        md=RESULTS / "{folder}/{table}.md",
        tex=RESULTS / "{folder}/{table}.tex",
    log:
        LOGS / "{folder}/{table}.log",
    wildcard_constraints:
        folder="tables|timings",
        table="(?!complexity)[a-z_]+",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources(),
    params:
        settings=plan.of_runs(Run.describe),
        code=plan.code,
    script:
        "../scripts/table.py"


rule figure:
    """Draw a figure as PDF and PNG."""
    input:
        results=plan.results_of,
        parts=lambda wildcards: plan.part_files(plan.report(wildcards).studies),
    output:
        pdf=RESULTS / "figures/{kind}_{subject}.pdf",
        png=report(
            RESULTS / "figures/{kind}_{subject}.png",
            caption="../report/figure.rst",
            category="Figures",
            subcategory="{kind}",
            labels=plan.figure_labels,
        ),
    log:
        LOGS / "figures/{kind}_{subject}.log",
    wildcard_constraints:
        kind="error_growth|(?!error)[a-z]+",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources(),
    params:
        settings=plan.of_runs(Run.describe),
        code=plan.code,
    script:
        "../scripts/figure.py"


rule provenance:
    """Record what produced the tables."""
    input:
        sources=plan.user_files,
        data=sorted({run.data_file for run in plan.runs}),
        tables=plan.tables,
    output:
        record=RESULTS / r"provenance{scope,(\.paper)?}.json",
    log:
        LOGS / "provenance{scope}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources(),
    params:
        settings=as_param(lambda wildcards: plan.config.model_dump(mode="json", by_alias=True)),
        code=plan.code,
    script:
        "../scripts/provenance.py"
