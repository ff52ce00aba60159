"""Find the Lyapunov spectrum of a system's equations."""

from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.sources.task import Task
from kernel_ngrc.steps.explain.exponents import true_exponents
from kernel_ngrc.steps.job import start
from kernel_ngrc.storage.files import write_json

snakemake = start(globals())
data = Dataset.load(snakemake.input.data)
source = Task.model_validate_json(snakemake.params.task).source
write_json(snakemake.output.exponents, true_exponents(source, data, snakemake.params.most))
