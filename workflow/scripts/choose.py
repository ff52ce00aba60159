"""Gather the shares of a search, and name its winner."""

from kernel_ngrc.csv_files import write_records
from kernel_ngrc.files import read_json, write_json
from kernel_ngrc.pipeline.choice import choose
from kernel_ngrc.pipeline.job import start

snakemake = start(globals())
rows, choice = choose([read_json(path) for path in snakemake.input.trials])
write_records(snakemake.output.table, rows)
write_json(snakemake.output.choice, choice)
