"""Fit, forecast and measure one part of a study's rows."""

from pathlib import Path

from kernel_ngrc.planning.settings import code_stamp
from kernel_ngrc.steps.job import start
from kernel_ngrc.steps.study import StudyFolder
from kernel_ngrc.storage.files import write_json

snakemake, rows = start(globals())
folder = StudyFolder(Path(snakemake.output.rows).parents[1], code_stamp(False))
write_json(snakemake.output.rows, [names | folder.result(settings) for names, settings in rows])
