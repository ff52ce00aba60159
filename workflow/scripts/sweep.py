"""Run a trained model at each value of a parameter."""

from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.steps.explain.bifurcation import sweep_model
from kernel_ngrc.steps.job import start
from kernel_ngrc.steps.train.outcomes import load_outcome
from kernel_ngrc.storage.files import write_json

snakemake = start(globals())
data = Dataset.load(snakemake.input.data)
model = load_outcome(snakemake.input.model, snakemake.params.estimator, data)
found = sweep_model(model, data, **snakemake.params.sweep)
write_json(snakemake.output.diagram, found)
