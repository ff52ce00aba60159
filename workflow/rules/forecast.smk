rule train:
    """Fit a model on all the training rows, or take what its search has fitted."""
    input:
        training=rules.normalize.output.training,
        choice=plan.choices,
        leaders=plan.shares("npz"),
    output:
        model=RUN / "model.npz",
    log:
        LOGS / "train/{system}.{model}.{selection}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources("training"),
    params:
        model=plan.of_run(settings.model),
        hashes=plan.of_run(settings.model_hashes),
        code=plan.code("train"),
    script:
        "../scripts/train.py"


rule rollout:
    """Forecast the test period with a trained model."""
    input:
        model=rules.train.output.model,
        data=rules.generate.output.data,
        timescale=rules.timescale.output.timescale,
    output:
        forecast=RUN / "forecast.csv",
        rollouts=RUN / "rollouts.npz",
    log:
        LOGS / "rollout/{system}.{model}.{selection}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources(),
    params:
        estimator=lambda wildcards: plan.run(wildcards).estimator,
        rollout=plan.of_run(settings.rollout),
        code=plan.code("rollout"),
    script:
        "../scripts/rollout.py"


rule metrics:
    """Measure the forecasts against the truth."""
    input:
        forecast=rules.rollout.output.forecast,
        rollouts=rules.rollout.output.rollouts,
        data=rules.generate.output.data,
        timescale=rules.timescale.output.timescale,
    output:
        metrics=RUN / "metrics.json",
    log:
        LOGS / "metrics/{system}.{model}.{selection}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources("metrics"),
    params:
        metrics=lambda wildcards: plan.run(wildcards).system.metrics.model_dump(),
        code=plan.code("metrics"),
    script:
        "../scripts/metrics.py"


rule hindcast:
    """Forecast from every start among the test rows, and score each lead."""
    input:
        model=rules.train.output.model,
        data=rules.generate.output.data,
    output:
        hindcasts=RUN / "hindcasts.csv",
        skill=RUN / "skill.npz",
    log:
        LOGS / "hindcast/{system}.{model}.{selection}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources(),
    params:
        hindcast=plan.of_run(settings.hindcast),
        code=plan.code("hindcast"),
    script:
        "../scripts/hindcast.py"


use rule hindcast as hindcast_maps with:
    output:
        hindcasts=RUN / "hindcasts.nc",
        skill=RUN / "map_skill.npz",


rule future:
    """Refit on all the data, and forecast past their end."""
    input:
        model=rules.train.output.model,
        data=rules.generate.output.data,
    output:
        future=RUN / "future.csv",
        problem=RUN / "future.txt",
    log:
        LOGS / "future/{system}.{model}.{selection}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources("training"),
    params:
        estimator=lambda wildcards: plan.run(wildcards).estimator,
        steps=lambda wildcards: plan.run(wildcards).system.future,
        quantity=lambda wildcards: plan.run(wildcards).system.quantity,
        code=plan.code("future"),
    script:
        "../scripts/future.py"


rule interval:
    """Put bounds around a forecast of `auto`, from its validation errors."""
    input:
        forecast=plan.bounded,
        rollouts=rules.rollout.output.rollouts,
        data=rules.generate.output.data,
    output:
        interval=RUN / "{ahead,(future_)?}interval.csv",
    log:
        LOGS / "interval/{ahead}{system}.{model}.{selection}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources(),
    params:
        interval=plan.interval,
        code=plan.code("interval"),
    script:
        "../scripts/interval.py"


rule future_maps:
    """Write the forecast of a gridded variable with its coordinates."""
    input:
        future=rules.future.output.future,
        interval=plan.future_intervals,
        data=rules.generate.output.data,
    output:
        maps=RUN / "future.nc",
    log:
        LOGS / "future_maps/{system}.{model}.{selection}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **plan.resources(),
    params:
        code=plan.code("future_maps"),
    script:
        "../scripts/future_maps.py"
