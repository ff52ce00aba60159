"""Draw a figure as PDF and PNG."""

import json

from kernel_ngrc.report.figures.catalogue import FIGURES
from kernel_ngrc.report.figures.panel import Panel
from kernel_ngrc.report.figures.style import save
from kernel_ngrc.steps.job import start

snakemake = start(globals())
files = zip(snakemake.input.data, snakemake.input.timescales, strict=True)
panels = [
    Panel(**row, data_file=data, timescale_file=timescale, published_file=snakemake.input.published)
    for row, (data, timescale) in zip(json.loads(snakemake.params.rows), files, strict=True)
]
save(FIGURES[snakemake.wildcards.kind](panels), snakemake.output.pdf, snakemake.output.png)
