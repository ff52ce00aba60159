"""Measure what a system's training data are like, for its default searches."""

from kernel_ngrc.selection.profile import measure_profile
from kernel_ngrc.selection.training_data import TrainingData
from kernel_ngrc.steps.job import start
from kernel_ngrc.storage.files import write_json

snakemake = start(globals())
data = TrainingData.load(snakemake.input.training)
profile = measure_profile(data.repaired() if snakemake.params.repair else data)
write_json(snakemake.output.profile, profile.to_plain())
