rule profile_data:
    """Repair a system's training data, and measure what they are like, for its default searches."""
    input:
        training=rules.normalize.output.training,
    output:
        profile=RESULTS / "normalized/{system}.profile.json",
        prepared=RESULTS / "normalized/{system}.prepared.npz",
    log:
        LOGS / "profile_data/{system}.log",
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources(),
    params:
        repair=lambda wildcards: plan.run(wildcards).system.selection.repair,
        quantity=lambda wildcards: plan.run(wildcards).system.quantity,
        horizon=lambda wildcards: plan.run(wildcards).system.horizon,
        prior=lambda wildcards: plan.run(wildcards).system.given_prior,
        code=plan.code("profile_data"),
    script:
        "../scripts/profile_data.py"


rule cross_validate:
    """Score a model's candidates, or one share of them, and fit the best to all the rows."""
    input:
        training=rules.normalize.output.training,
        prepared=plan.prepared,
    output:
        trials=MODEL / r"cv/{part,\d+}.json",
        leader=MODEL / r"cv/{part,\d+}.npz",
    log:
        LOGS / "cross_validate/{system}.{model}.{part}.log",
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources("search"),
    params:
        search=plan.of_run(settings.search),
        parts=lambda wildcards: plan.run(wildcards).parts,
        hashes=plan.of_run(settings.model_hashes),
        code=plan.code("cross_validate"),
    script:
        "../scripts/cross_validate.py"


rule choose:
    """Gather the shares of a search, and name its winner."""
    input:
        trials=plan.shares("json"),
    output:
        table=MODEL / "cv.csv",
        choice=MODEL / "chosen.json",
    log:
        LOGS / "choose/{system}.{model}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources(),
    params:
        code=plan.code("choose"),
    script:
        "../scripts/choose.py"
