"""Write a trained model as equations."""

from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.steps.explain.law import describe_law
from kernel_ngrc.steps.job import start
from kernel_ngrc.storage.files import write_json, write_text

snakemake = start(globals())
law, source = describe_law(snakemake.input.model, Dataset.load(snakemake.input.data))
write_json(snakemake.output.law, law)
write_text(snakemake.output.source, source)
