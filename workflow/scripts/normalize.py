"""Set the training rows apart, with the statistics that scale them and each fold."""

from kernel_ngrc.dataset import Dataset
from kernel_ngrc.pipeline.job import start
from kernel_ngrc.pipeline.training_data import TrainingData

snakemake = start(globals())
data = Dataset.load(snakemake.input.data)
TrainingData.of(data, snakemake.params.folds).save(snakemake.output.training)
