"""Render a table as CSV, Markdown and LaTeX."""

import json

from kernel_ngrc.report.published import read_published
from kernel_ngrc.report.rows import Row
from kernel_ngrc.report.tables import TABLES
from kernel_ngrc.steps.job import start

snakemake = start(globals())
rows = [Row(**row) for row in json.loads(snakemake.params.rows)]
table = TABLES[snakemake.wildcards.table](rows, read_published(snakemake.input.published))
table.save(snakemake.output.csv, snakemake.output.md, snakemake.output.tex)
