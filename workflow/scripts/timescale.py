"""Find the unit of valid time."""

from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.metrics.evaluation import Timescale
from kernel_ngrc.sources.task import Task
from kernel_ngrc.steps.job import start
from kernel_ngrc.storage.files import write_json

snakemake = start(globals())
data, exponent = Dataset.load(snakemake.input.data), snakemake.params.lyapunov
if exponent is None and data.roles.feedback:
    exponent = Task.model_validate_json(snakemake.params.task).source.lyapunov()
write_json(snakemake.output.timescale, Timescale.of(data.clock, exponent)._asdict())
