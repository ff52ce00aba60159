"""Render a table of all the studies as CSV, Markdown and LaTeX."""

from kernel_ngrc.report.study_summary import Summary
from kernel_ngrc.report.study_tables import STUDY_TABLES
from kernel_ngrc.steps.job import start

snakemake = start(globals())
studies = [Summary.load(path) for path in snakemake.input.summaries]
table = STUDY_TABLES[snakemake.wildcards.table](studies)
table.save(snakemake.output.csv, snakemake.output.md, snakemake.output.tex)
