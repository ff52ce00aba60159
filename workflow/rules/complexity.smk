rule time_estimators:
    """Time training and prediction against the samples, the delays and the degree."""
    input:
        claim=rules.claim.output.mark,
    output:
        timings=RESULTS / "complexity/timings.json",
    log:
        LOGS / "time_estimators.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=3000,
        runtime=30,
    params:
        code=plan.code("time_estimators"),
    script:
        "../scripts/time_estimators.py"


rule render_complexity:
    """Fit the exponents, and draw where the kernels overtake NG-RC."""
    input:
        timings=rules.time_estimators.output.timings,
    output:
        csv=report(
            RESULTS / "tables/complexity.csv",
            caption="../report/complexity.rst",
            category="Complexity",
        ),
        md=RESULTS / "tables/complexity.md",
        tex=RESULTS / "tables/complexity.tex",
        pdf=RESULTS / "figures/complexity.pdf",
        png=report(
            RESULTS / "figures/complexity.png",
            caption="../report/complexity.rst",
            category="Complexity",
        ),
    log:
        LOGS / "render_complexity.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources(),
    params:
        code=plan.code("render_complexity"),
    script:
        "../scripts/render_complexity.py"
