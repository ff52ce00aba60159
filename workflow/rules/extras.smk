rule sweep:
    """Run a trained model for long, to find its Lyapunov exponents or its bifurcations."""
    input:
        model=rules.train.output.model,
        data=rules.generate.output.data,
    output:
        found=RUN / "{finding,exponents|bifurcation}.json",
    log:
        LOGS / "{finding}/{system}.{model}.{selection}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources(fits=True),
    params:
        settings=as_param(plan.sweep),
        code=plan.code,
    script:
        "../scripts/sweep.py"


use rule sweep as sweep_truth with:
    input:
        data=rules.generate.output.data,
    output:
        found=RESULTS / "data/{system}.{finding,exponents|bifurcation}.json",
    log:
        LOGS / "{finding}/{system}.log",


rule study_fit:
    """Take one part of a study's rows through all the steps, from `generate` to `metrics`."""
    input:
        owner=plan.owner,
    output:
        rows=RESULTS / r"studies/{study}/parts/{part,\d+}.json",
    log:
        LOGS / "studies/{study}/{part}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources(fits=True),
    params:
        settings=as_param(lambda wildcards: [row[1:] for row in plan.study_rows(wildcards)]),
        code=plan.code,
    script:
        "../scripts/study.py"


rule complexity:
    """The paper's table of complexities, measured on this machine."""
    input:
        owner=plan.owner,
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
        LOGS / "complexity.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=3000,
        runtime=30,
    params:
        settings="null",
        code=plan.code,
    script:
        "../scripts/complexity.py"
