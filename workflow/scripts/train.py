"""Fit a model on all the training rows, or take what its search has fitted."""

from kernel_ngrc.selection.training_data import TrainingData
from kernel_ngrc.steps.job import start
from kernel_ngrc.steps.train.outcomes import save_outcome
from kernel_ngrc.steps.train.training import adopt, train
from kernel_ngrc.storage.files import read_json

snakemake = start(globals())
files, model = snakemake.input, snakemake.params.model
if files.choice:
    adopt(read_json(files.choice[0]), files.leaders, snakemake.output.model)
else:
    whole = TrainingData.load(files.training).whole
    save_outcome(train(whole, model["estimator"], model["arguments"]), snakemake.output.model)
