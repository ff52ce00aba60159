"""Score one share of a model's candidates."""

from kernel_ngrc.selection.training_data import TrainingData
from kernel_ngrc.steps.cross_validation import search_share
from kernel_ngrc.steps.job import start
from kernel_ngrc.storage.files import write_json

snakemake = start(globals())
data = TrainingData.load(snakemake.input.training)
title = " ".join(snakemake.wildcards)
trials = search_share(data, snakemake.params.search, title, snakemake.output.leader)
write_json(snakemake.output.trials, trials)
