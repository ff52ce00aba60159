"""Fit a model to all the training rows, or take the winner that its search has fitted to them."""

from kernel_ngrc.steps.job import start
from kernel_ngrc.storage.files import copy_file, read_json, write_json

snakemake, settings = start(globals())
if snakemake.input.search:
    search, winner = snakemake.input.search
    choice = read_json(search)["choice"]
    copy_file(winner, snakemake.output.model)
else:
    # These take ten times as long to import as the other branch does to run.
    from kernel_ngrc.selection.folds import TrainingData
    from kernel_ngrc.steps.outcomes import save_outcome
    from kernel_ngrc.steps.training import train

    model, choice, _ = train(TrainingData.load(snakemake.input.training), settings)
    save_outcome(model, snakemake.output.model)
write_json(snakemake.output.fit, choice)
