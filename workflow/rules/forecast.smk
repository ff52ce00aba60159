# One job takes all the rows of a system and a selection. A rule's outputs are fixed, so systems
# that have other models or files get further copies of these two: `rollout_2` and so on.
for layout in plan.layouts:

    rule:
        """Forecast with each trained model: the test period, any hindcasts and the future."""
        name:
            f"rollout{layout.suffix}"
        input:
            models=layout.each("model.npz"),
            data=rules.generate.output.data,
        output:
            layout.forecast_files,
        log:
            LOGS / "rollout/{system}.{selection}.log",
        wildcard_constraints:
            system=layout.systems,
            selection=layout.selections,
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            **plan.resources(fits=True),
        params:
            settings=plan.of_runs(settings.rollout),
            code=plan.code,
        script:
            "../scripts/rollout.py"

    rule:
        """Measure the forecasts against the truth."""
        name:
            f"metrics{layout.suffix}"
        input:
            rollouts=layout.each("rollouts.npz"),
            data=rules.generate.output.data,
        output:
            metrics=layout.each("metrics.json"),
        log:
            LOGS / "metrics/{system}.{selection}.log",
        wildcard_constraints:
            system=layout.systems,
            selection=layout.selections,
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            **plan.resources(),
        params:
            settings=plan.of_run(settings.metrics),
            code=plan.code,
        script:
            "../scripts/metrics.py"
