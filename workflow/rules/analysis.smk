rule exponents:
    """Find a trained model's Lyapunov spectrum."""
    input:
        model=rules.train.output.model,
        data=rules.generate.output.data,
    output:
        exponents=RUN / "exponents.json",
    log:
        LOGS / "exponents/{system}.{model}.{selection}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources(),
    params:
        most=plan.exponent_count,
        estimator=lambda wildcards: plan.run(wildcards).estimator,
        code=plan.code("exponents"),
    script:
        "../scripts/exponents.py"


rule true_exponents:
    """Find the Lyapunov spectrum of a system's equations."""
    input:
        data=rules.generate.output.data,
    output:
        exponents=RESULTS / "data/{system}.exponents.json",
    log:
        LOGS / "true_exponents/{system}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources(),
    params:
        task=plan.task,
        most=plan.exponent_count,
        code=plan.code("true_exponents"),
    script:
        "../scripts/true_exponents.py"


rule sweep:
    """Run a trained model at each value of a parameter."""
    input:
        model=rules.train.output.model,
        data=rules.generate.output.data,
    output:
        diagram=RUN / "bifurcation.json",
    log:
        LOGS / "sweep/{system}.{model}.{selection}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources("sweep"),
    params:
        sweep=plan.sweep,
        estimator=lambda wildcards: plan.run(wildcards).estimator,
        code=plan.code("sweep"),
    script:
        "../scripts/sweep.py"


rule true_sweep:
    """Run a system's equations at each value of a parameter."""
    input:
        data=rules.generate.output.data,
    output:
        diagram=RESULTS / "data/{system}.bifurcation.json",
    log:
        LOGS / "true_sweep/{system}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources("sweep"),
    params:
        task=plan.task,
        sweep=plan.sweep,
        code=plan.code("true_sweep"),
    script:
        "../scripts/true_sweep.py"
