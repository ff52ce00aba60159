"""Forecast with each of a system's trained models."""

from pathlib import Path

from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.steps.forecast_files import write_row
from kernel_ngrc.steps.job import start
from kernel_ngrc.steps.outcomes import load_outcome

snakemake, rows = start(globals())
data = Dataset.load(snakemake.input.data)
for model, settings in zip(map(Path, snakemake.input.models), rows, strict=True):
    files = {path.name: path for path in map(Path, snakemake.output) if path.parent == model.parent}
    write_row(load_outcome(model, settings["estimator"], data), data, settings, files)
