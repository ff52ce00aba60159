"""Take the noise of observation off the series."""

from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.steps.explain.smoothing import write_smoothed
from kernel_ngrc.steps.job import start

snakemake = start(globals())
write_smoothed(snakemake.output.smoothed, snakemake.input.model, Dataset.load(snakemake.input.data))
