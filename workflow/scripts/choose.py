"""Gather the shares of a search, and name its winner."""

from kernel_ngrc.steps.job import start
from kernel_ngrc.steps.train.choice import gather
from kernel_ngrc.storage.csv_files import write_records
from kernel_ngrc.storage.files import write_json

snakemake = start(globals())
rows, choice = gather(snakemake.input.trials)
write_records(snakemake.output.table, rows)
write_json(snakemake.output.choice, choice)
