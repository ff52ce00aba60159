rule cross_validate:
    """Score a model's candidates, and fit the best to all the training rows."""
    input:
        training=rules.normalize.output.training,
        shares=plan.shares,
    output:
        table=MODEL / "cv.csv",
        search=temp(MODEL / "search.json"),
        winner=temp(MODEL / "winner.npz"),
    log:
        LOGS / "cross_validate/{system}.{model}.log",
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources(fits=True),
    params:
        settings=plan.of_run(settings.train),
        code=plan.code,
    script:
        "../scripts/cross_validate.py"


# A grid of over `selection.job_size` candidates is shared among jobs, which that rule gathers.
use rule cross_validate as cross_validate_share with:
    input:
        training=rules.normalize.output.training,
    output:
        search=temp(MODEL / r"cv/{share,\d+}.json"),
        winner=temp(MODEL / r"cv/{share,\d+}.npz"),
    log:
        LOGS / "cross_validate/{system}.{model}.{share}.log",
    params:
        settings=as_param(plan.share),
        code=plan.code,


rule train:
    """Fit a model to all the training rows, or take the winner of its search."""
    input:
        training=rules.normalize.output.training,
        search=plan.search,
    output:
        model=RUN / "model.npz",
        fit=RUN / "fit.json",
    log:
        LOGS / "train/{system}.{model}.{selection}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources(fits=True),
    params:
        settings=plan.of_run(settings.train),
        code=plan.code,
    script:
        "../scripts/train.py"
