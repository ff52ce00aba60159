"""Mark the output folder as this working folder's."""

from pathlib import Path

from kernel_ngrc.planning.freshness import claim
from kernel_ngrc.steps.job import start

snakemake = start(globals())
claim(Path(snakemake.output.mark))
