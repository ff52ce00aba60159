"""Find a trained model's Lyapunov spectrum."""

from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.steps.explain.exponents import learned_exponents
from kernel_ngrc.steps.job import start
from kernel_ngrc.steps.train.outcomes import load_outcome
from kernel_ngrc.storage.files import write_json

snakemake = start(globals())
data = Dataset.load(snakemake.input.data)
model = load_outcome(snakemake.input.model, snakemake.params.estimator, data)
found = learned_exponents(model, data, snakemake.params.most)
write_json(snakemake.output.exponents, found)
