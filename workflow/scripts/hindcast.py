"""Forecast from every start among the test rows, and score each lead."""

from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.steps.evaluate.hindcasts import (
    hindcasts,
    skill_of,
    write_hindcast_maps,
    write_hindcasts,
)
from kernel_ngrc.steps.job import start
from kernel_ngrc.steps.train.outcomes import load_outcome

snakemake = start(globals())
data, settings = Dataset.load(snakemake.input.data), snakemake.params.hindcast
found = hindcasts(load_outcome(snakemake.input.model, settings["estimator"], data), data, settings)
skill_of(found, data).save(snakemake.output.skill)
if snakemake.output.hindcasts.endswith(".nc"):
    write_hindcast_maps(snakemake.output.hindcasts, found)
else:
    write_hindcasts(snakemake.output.hindcasts, found, data)
