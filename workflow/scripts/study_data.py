"""Draw the data of one setting and repeat of a study, or of several."""

import json
from pathlib import Path

from kernel_ngrc.steps.job import start
from kernel_ngrc.steps.study.data import write_repeats

snakemake = start(globals())
write_repeats(json.loads(snakemake.params.draws), Path(snakemake.output.data))
