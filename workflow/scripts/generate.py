"""Simulate or read a system's data, and split them."""

from kernel_ngrc.sources.task import Task
from kernel_ngrc.steps.job import start

snakemake = start(globals())
task = Task.model_validate_json(snakemake.params.task)
task.dataset(task.source.record()).save(snakemake.output.data)
