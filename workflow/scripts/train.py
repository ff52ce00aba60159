"""Fit a model on all the training rows."""

from kernel_ngrc.files import read_json
from kernel_ngrc.pipeline.job import start
from kernel_ngrc.pipeline.training import train
from kernel_ngrc.pipeline.training_data import TrainingData

snakemake = start(globals())
data, model = TrainingData.load(snakemake.input.training), snakemake.params.model
choice = read_json(snakemake.input.choice[0]) if snakemake.input.choice else model
train(data.whole, model["estimator"], choice, snakemake.output.model)
