"""Render the measured complexities."""

from kernel_ngrc.report.complexity import complexity_figure, complexity_table
from kernel_ngrc.report.figures.style import save
from kernel_ngrc.steps.job import start
from kernel_ngrc.storage.files import read_json

snakemake = start(globals())
timings, output = read_json(snakemake.input.timings), snakemake.output
complexity_table(timings).save(output.csv, output.md, output.tex)
save(complexity_figure(timings), output.pdf, output.png)
