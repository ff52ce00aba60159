"""Set the training rows apart, with the statistics that scale them, and plan their folds."""

from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.selection.folds import TrainingData
from kernel_ngrc.steps.job import start

snakemake, settings = start(globals())
whole = Dataset.load(snakemake.input.data).training_set(settings["warmup"])
TrainingData.of(whole, **settings["folds"]).save(snakemake.output.training)
