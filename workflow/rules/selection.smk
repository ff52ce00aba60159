rule cross_validate:
    """Score a model's candidates, or one share of them, and fit the best to all the rows."""
    input:
        training=rules.normalize.output.training,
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
