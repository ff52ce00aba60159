STUDY = RESULTS / "studies/{system}"
JOB_LOG = LOGS / "studies/{system}/{folder}/{key}.log"
studies = plan.studies


rule study_data:
    """Draw the data of one setting and repeat, which all its models see."""
    input:
        claim=rules.claim.output.mark,
        files=studies.user_files,
    output:
        data=STUDY / "{folder}/{key}.npz",
    log:
        JOB_LOG,
    wildcard_constraints:
        folder="data",
        key="[^/.]+",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **studies.resources(),
    params:
        draws=studies.pieces,
        hashes=studies.hashes,
        code=plan.code("study_data"),
    script:
        "../scripts/study_data.py"


use rule study_data as study_data_batch with:
    output:
        data=directory(STUDY / "{folder}/{key}"),


rule study_exponent:
    """Estimate the Lyapunov exponent of one setting's equations, for the unit of valid time."""
    input:
        claim=rules.claim.output.mark,
    output:
        exponent=STUDY / "{folder}/{key}.json",
    log:
        JOB_LOG,
    wildcard_constraints:
        folder="exponents",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **studies.resources(),
    params:
        task=studies.pieces,
        code=plan.code("study_exponent"),
    script:
        "../scripts/study_exponent.py"


rule study_fit:
    """Choose, fit, forecast and measure one listed model, or all the default rows, on those data."""
    input:
        data=studies.inputs,
    output:
        results=STUDY / "{folder}/{key}.json",
    log:
        JOB_LOG,
    wildcard_constraints:
        folder="fits/[^/]+",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **studies.resources(),
    params:
        fits=studies.pieces,
        hashes=studies.hashes,
        code=plan.code("study_fit"),
    script:
        "../scripts/study_fit.py"


rule study_summary:
    """Gather a study's results, with their medians and the tests of each lead."""
    input:
        fits=studies.fits,
    output:
        summary=STUDY / "summary.json",
    log:
        LOGS / "studies/{system}/summary.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources(),
    params:
        study=studies.description,
        code=plan.code("study_summary"),
    script:
        "../scripts/study_summary.py"


rule study_table:
    """Render a table of all the studies as CSV, Markdown and LaTeX."""
    input:
        summaries=studies.summaries,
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
        table="study(_[a-z]+)?",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources(),
    params:
        code=plan.code("study_table"),
    script:
        "../scripts/study_table.py"


rule study_figure:
    """Draw each metric of a study against the varied key, as PDF and PNG."""
    input:
        summary=rules.study_summary.output.summary,
    output:
        pdf=RESULTS / "figures/study_{system}.pdf",
        png=report(
            RESULTS / "figures/study_{system}.png",
            caption="../report/study.rst",
            category="Figures",
            subcategory="study",
            labels={"systems": "{system}"},
        ),
    log:
        LOGS / "figure/study_{system}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources(),
    params:
        code=plan.code("study_figure"),
    script:
        "../scripts/study_figure.py"
