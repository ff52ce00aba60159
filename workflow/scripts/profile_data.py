"""Repair a system's training data, and measure what they are like, for its default searches."""

from kernel_ngrc.selection.conductor import prepare
from kernel_ngrc.selection.training_data import TrainingData
from kernel_ngrc.steps.job import start
from kernel_ngrc.storage.archive import save_record
from kernel_ngrc.storage.files import write_json

snakemake = start(globals())
data, settings = TrainingData.load(snakemake.input.training), snakemake.params
prepared = prepare(data, settings.repair, settings.quantity, settings.horizon, settings.prior)
save_record(snakemake.output.prepared, prepared)
write_json(snakemake.output.profile, prepared.profile.to_plain())
