"""Time training and prediction against the samples, the delays and the degree."""

from kernel_ngrc.files import write_json
from kernel_ngrc.pipeline.complexity import measure
from kernel_ngrc.pipeline.job import start

snakemake = start(globals())
write_json(snakemake.output.timings, list(measure()))
