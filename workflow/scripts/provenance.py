"""Record what produced the tables."""

from kernel_ngrc.steps.job import start
from kernel_ngrc.steps.provenance import provenance
from kernel_ngrc.storage.files import write_json

snakemake, config = start(globals())
write_json(snakemake.output.record, provenance(config, dict(snakemake.input.items())))
