"""Gather a study's results, with their medians and the tests of each lead."""

import json
from pathlib import Path

from kernel_ngrc.report.study_summary import summarize
from kernel_ngrc.steps.job import start
from kernel_ngrc.storage.files import write_json

snakemake = start(globals())
path = Path(snakemake.output.summary)
write_json(path, summarize(json.loads(snakemake.params.study), path.parent).to_plain())
