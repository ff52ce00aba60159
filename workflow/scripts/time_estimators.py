"""Time training and prediction against the samples, the delays and the degree."""

from kernel_ngrc.steps.complexity import measure
from kernel_ngrc.steps.job import start
from kernel_ngrc.storage.files import write_json

snakemake = start(globals())
write_json(snakemake.output.timings, list(measure()))
