rule generate:
    """Simulate or read a system's data, and split them."""
    input:
        owner=plan.owner,
        files=plan.source_files,
    output:
        data=RESULTS / "data/{system}.npz",
    log:
        LOGS / "generate/{system}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources(),
    params:
        settings=plan.of_run(settings.generate),
        code=plan.code,
    script:
        "../scripts/generate.py"


rule normalize:
    """Set the training rows apart, compute their scaling, and plan their folds."""
    input:
        data=rules.generate.output.data,
    output:
        training=RESULTS / "normalized/{system}.npz",
    log:
        LOGS / "normalize/{system}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources(),
    params:
        settings=plan.of_run(settings.normalize),
        code=plan.code,
    script:
        "../scripts/normalize.py"
