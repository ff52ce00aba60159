"""Score a model's candidates, or one share of them, and fit the best to all the rows."""

from kernel_ngrc.selection.training_data import TrainingData
from kernel_ngrc.steps.job import start
from kernel_ngrc.steps.train.cross_validation import given_space, search_defaults, search_share
from kernel_ngrc.steps.train.outcomes import save_outcome
from kernel_ngrc.storage.files import write_json

snakemake = start(globals())
data, settings = TrainingData.load(snakemake.input.training), snakemake.params.search
if "default" in settings:
    share = search_defaults(data, settings)
else:
    part, parts = int(snakemake.wildcards.part), snakemake.params.parts
    share = search_share(data, given_space(settings), settings, part, parts)
save_outcome(share.leader, snakemake.output.leader)
write_json(snakemake.output.trials, share.to_plain())
