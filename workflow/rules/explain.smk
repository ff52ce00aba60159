rule law:
    """Write a trained model as equations."""
    input:
        model=rules.train.output.model,
        data=rules.generate.output.data,
    output:
        law=RUN / "law.json",
        source=RUN / "equations.yaml",
    log:
        LOGS / "law/{system}.{model}.{selection}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources(),
    params:
        code=plan.code("law"),
    script:
        "../scripts/law.py"


rule smooth:
    """Take the noise of observation off the series."""
    input:
        model=rules.train.output.model,
        data=rules.generate.output.data,
    output:
        smoothed=RUN / "smoothed.csv",
    log:
        LOGS / "smooth/{system}.{model}.{selection}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources(),
    params:
        code=plan.code("smooth"),
    script:
        "../scripts/smooth.py"
