"""Measure each model's forecasts against the truth."""

from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.metrics.evaluation import Rollouts
from kernel_ngrc.steps.job import start
from kernel_ngrc.steps.measurement import measure
from kernel_ngrc.storage.archive import load_record
from kernel_ngrc.storage.files import write_json

snakemake, settings = start(globals())
data = Dataset.load(snakemake.input.data)
for rollouts, metrics in zip(snakemake.input.rollouts, snakemake.output.metrics, strict=True):
    write_json(metrics, measure(data, load_record(rollouts, Rollouts), settings))
