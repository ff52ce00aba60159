"""Score a model's candidates, or one share of them, and fit the best to all the rows."""

from kernel_ngrc.selection.progress import showing_progress
from kernel_ngrc.selection.record import Record
from kernel_ngrc.selection.training_data import TrainingData
from kernel_ngrc.steps.cross_validation import (
    given_space,
    load_stages,
    search_share,
    validate_defaults,
)
from kernel_ngrc.steps.job import start
from kernel_ngrc.steps.outcomes import save_outcome
from kernel_ngrc.storage.files import read_json, write_json

snakemake = start(globals())
files, settings = snakemake.input, snakemake.params.search
data = TrainingData.load(files.training)
with showing_progress(" ".join(["Validating", *snakemake.wildcards])):
    if files.screens:
        stages = load_stages(data, files.profile[0], settings)
        records = [Record.from_plain(read_json(path)) for path in files.screens]
        share = validate_defaults(stages, records, settings["recommend"])
    else:
        part, parts = int(snakemake.wildcards.part), snakemake.params.parts
        share = search_share(data, given_space(settings), settings, part, parts)
save_outcome(share.leader, snakemake.output.leader)
write_json(snakemake.output.trials, share.to_plain())
