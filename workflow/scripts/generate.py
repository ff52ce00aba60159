"""Simulate or read a system's data, and split them."""

from dataclasses import replace

from kernel_ngrc.sources.task import Task
from kernel_ngrc.steps.job import start

snakemake, settings = start(globals())
task = Task.model_validate(settings["task"])
data = task.dataset(task.source.record())
if settings["estimate_exponent"]:
    data = replace(data, exponent=task.source.lyapunov())
data.save(snakemake.output.data)
