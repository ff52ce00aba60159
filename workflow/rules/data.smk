rule claim:
    """Mark the output folder as this working folder's, so that nobody else's results pass as fresh."""
    input:
        record=plan.owner.record,
    output:
        mark=plan.owner.mark,
    log:
        LOGS / "claim.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources(),
    params:
        code=plan.code("claim"),
    script:
        "../scripts/claim.py"


rule generate:
    """Simulate or read a system's data, and split them."""
    input:
        claim=rules.claim.output.mark,
        files=plan.source_files,
    output:
        data=RESULTS / "data/{system}.npz",
    log:
        LOGS / "generate/{system}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources("source"),
    params:
        task=plan.task,
        hashes=plan.source_hashes,
        code=plan.code("generate"),
    script:
        "../scripts/generate.py"


rule timescale:
    """Find the unit of valid time: the Lyapunov time, if the system has one."""
    input:
        data=rules.generate.output.data,
    output:
        timescale=RESULTS / "data/{system}.timescale.json",
    log:
        LOGS / "timescale/{system}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources(),
    params:
        task=plan.task,
        lyapunov=lambda wildcards: plan.run(wildcards).system.lyapunov,
        code=plan.code("timescale"),
    script:
        "../scripts/timescale.py"


rule normalize:
    """Set the training rows apart, and compute the scaling of them and of each fold."""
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
        folds=lambda wildcards: plan.run(wildcards).system.folds.model_dump(),
        warmup=lambda wildcards: plan.run(wildcards).system.warmup,
        code=plan.code("normalize"),
    script:
        "../scripts/normalize.py"
