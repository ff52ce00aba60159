"""Score one share of a model's candidates."""

from kernel_ngrc.files import write_json
from kernel_ngrc.pipeline.cross_validation import cross_validate
from kernel_ngrc.pipeline.job import start
from kernel_ngrc.pipeline.training_data import TrainingData

snakemake = start(globals())
data = TrainingData.load(snakemake.input.training)
trials = cross_validate(data, snakemake.params.search, title=" ".join(snakemake.wildcards))
write_json(snakemake.output.trials, trials)
