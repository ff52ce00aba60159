PUBLISHED = plan.workflow / "resources/published.csv"


rule table:
    """Render a table as CSV, Markdown and LaTeX."""
    input:
        metrics=plan.each_run("metrics.json"),
        choices=plan.choices,
        findings=plan.findings,
        published=PUBLISHED,
    output:
        csv=report(
            RESULTS / "tables/{table}.csv",
            caption="../report/table.rst",
            category="Tables",
            labels={"table": "{table}"},
        ),
        md=RESULTS / "tables/{table}.md",
        tex=RESULTS / "tables/{table}.tex",
    log:
        LOGS / "table/{table}.log",
    wildcard_constraints:
        table="(?!complexity|study)[a-z]+",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources(),
    params:
        rows=plan.rows,
        code=plan.code("table"),
    script:
        "../scripts/table.py"


rule figure:
    """Draw a figure as PDF and PNG."""
    input:
        results=plan.figure_inputs,
        data=plan.each_system(rules.generate.output.data),
        timescales=plan.each_system(rules.timescale.output.timescale),
        published=PUBLISHED,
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
        LOGS / "figure/{kind}_{subject}.log",
    wildcard_constraints:
        kind="|".join(sorted({kind for kind, _ in plan.figures})) or "none",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources(),
    params:
        rows=plan.rows,
        code=plan.code("figure"),
    script:
        "../scripts/figure.py"


rule provenance:
    """Record what produced the tables."""
    input:
        tables=lambda wildcards: plan.tables(paper_only=bool(wildcards.scope)),
        data=plan.each_system(rules.generate.output.data),
        sources=plan.user_files,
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
        # Snakemake would take any braces in a plain string for wildcards.
        config=lambda wildcards: plan.config.model_dump_json(by_alias=True),
        code=plan.code("provenance"),
    script:
        "../scripts/provenance.py"
