"""Render a table as CSV, Markdown and LaTeX."""

from kernel_ngrc.report.rows import load_rows
from kernel_ngrc.report.tables import TABLES
from kernel_ngrc.steps.job import start

snakemake, described = start(globals())
table = TABLES[snakemake.wildcards.table](load_rows(described, snakemake.input.parts))
table.save(snakemake.output.csv, snakemake.output.md, snakemake.output.tex)
