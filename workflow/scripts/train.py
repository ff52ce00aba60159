"""Fit a model on all the training rows."""

from kernel_ngrc.selection.training_data import TrainingData
from kernel_ngrc.steps.job import start
from kernel_ngrc.steps.training import train
from kernel_ngrc.storage.files import read_json

snakemake = start(globals())
data, model = TrainingData.load(snakemake.input.training), snakemake.params.model
choice = read_json(snakemake.input.choice[0]) if snakemake.input.choice else model
train(data.whole, model["estimator"], choice, snakemake.output.model)
