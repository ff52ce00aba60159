"""List the candidates of one default search, and give them a cheap first score."""

from kernel_ngrc.selection.progress import showing_progress
from kernel_ngrc.selection.training_data import TrainingData
from kernel_ngrc.steps.cross_validation import default_space, load_stages
from kernel_ngrc.steps.job import start
from kernel_ngrc.storage.files import write_json

snakemake = start(globals())
data, wildcards = TrainingData.load(snakemake.input.training), snakemake.wildcards
stages = load_stages(data, snakemake.input.profile, snakemake.params.screen)
with showing_progress(f"Screening {wildcards.system} {wildcards.search}"):
    (record,) = stages.screen([default_space(stages, wildcards.search)])
write_json(snakemake.output.record, record.to_plain())
