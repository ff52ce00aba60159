"""Estimate the Lyapunov exponent of one setting's equations."""

import json

from kernel_ngrc.sources.task import Task
from kernel_ngrc.steps.job import start
from kernel_ngrc.steps.study.data import exponent_of
from kernel_ngrc.storage.files import write_json

snakemake = start(globals())
((task, _),) = json.loads(snakemake.params.task).values()
source = Task.model_validate_json(task).source
write_json(snakemake.output.exponent, exponent_of(source))
