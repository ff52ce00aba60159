"""Time training and prediction against the samples, the delays and the degree."""

from kernel_ngrc.report.complexity import complexity_figure, complexity_table
from kernel_ngrc.report.figures.panel import save
from kernel_ngrc.steps.complexity import measure
from kernel_ngrc.steps.job import start

snakemake, _ = start(globals())
timings = measure()
output = snakemake.output
complexity_table(timings).save(output.csv, output.md, output.tex)
save(complexity_figure(timings), output.pdf, output.png)
