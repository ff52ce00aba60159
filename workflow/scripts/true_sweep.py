"""Run a system's equations at each value of a parameter."""

from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.sources.task import Task
from kernel_ngrc.steps.explain.bifurcation import sweep_truth
from kernel_ngrc.steps.job import start
from kernel_ngrc.storage.files import write_json

snakemake = start(globals())
data = Dataset.load(snakemake.input.data)
source = Task.model_validate_json(snakemake.params.task).source
write_json(snakemake.output.diagram, sweep_truth(source, data, **snakemake.params.sweep))
