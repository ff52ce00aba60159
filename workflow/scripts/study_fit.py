"""Choose, fit, forecast and measure some rows of a study, on one repeat's data."""

import json

from kernel_ngrc.steps.job import start
from kernel_ngrc.steps.study_fit import measure_rows
from kernel_ngrc.storage.files import read_json, write_json

snakemake = start(globals())
files, settings = snakemake.input, json.loads(snakemake.params.fit)
exponent = read_json(files.exponent[0]) if files.exponent else settings["lyapunov"]
write_json(snakemake.output.results, measure_rows(files.data[0], exponent, settings))
