"""Run a trained model at each value of a parameter."""

from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.steps.bifurcation import sweep_model
from kernel_ngrc.steps.job import start
from kernel_ngrc.storage.files import write_json

snakemake = start(globals())
data = Dataset.load(snakemake.input.data)
found = sweep_model(snakemake.input.model, data, **snakemake.params.sweep)
write_json(snakemake.output.diagram, found)
