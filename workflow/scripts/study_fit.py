"""Choose, fit, forecast and measure some rows of a study, on the data of one repeat or several."""

import json
from pathlib import Path

from kernel_ngrc.steps.job import start
from kernel_ngrc.steps.study.fit import measure_rows
from kernel_ngrc.storage.files import write_json

snakemake = start(globals())
folder = Path(snakemake.output.results).parents[2]
rows = []
for settings, files in json.loads(snakemake.params.fits).values():
    rows += measure_rows(json.loads(settings), files, folder)
write_json(snakemake.output.results, rows)
