"""Draw the data of one setting and repeat of a study."""

import json

from kernel_ngrc.steps.job import start
from kernel_ngrc.steps.study_data import write_repeat

snakemake = start(globals())
write_repeat(json.loads(snakemake.params.draw), snakemake.output.data)
