"""Score a model's candidates, or one share of them, and fit the best to all the rows."""

from kernel_ngrc.selection.progress import showing_progress
from kernel_ngrc.selection.training_data import TrainingData
from kernel_ngrc.steps.cross_validation import load_stages, search_share, validate_defaults
from kernel_ngrc.steps.job import start
from kernel_ngrc.storage.files import write_json

snakemake = start(globals())
files, settings, leader = snakemake.input, snakemake.params.search, snakemake.output.leader
data = TrainingData.load(files.training)
with showing_progress(" ".join(["Validating", *snakemake.wildcards])):
    if files.screens:
        stages = load_stages(data, files.profile[0], settings)
        share = validate_defaults(stages, files.screens, settings["recommend"], leader)
    else:
        share = search_share(data, settings, leader)
write_json(snakemake.output.trials, share)
