"""Draw a figure as PDF and PNG."""

from kernel_ngrc.report.figures import FIGURES
from kernel_ngrc.report.figures.panel import as_panels, save
from kernel_ngrc.report.rows import load_rows
from kernel_ngrc.steps.job import start

snakemake, described = start(globals())
panels = as_panels(load_rows(described, snakemake.input.parts))
save(FIGURES[snakemake.wildcards.kind](panels), snakemake.output.pdf, snakemake.output.png)
