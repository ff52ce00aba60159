"""Draw each metric of a study against the varied key."""

from kernel_ngrc.report.figures.study import study
from kernel_ngrc.report.figures.style import save
from kernel_ngrc.report.study_summary import Summary
from kernel_ngrc.steps.job import start

snakemake = start(globals())
save(study(Summary.load(snakemake.input.summary)), snakemake.output.pdf, snakemake.output.png)
