"""Refit on all the data, and forecast past their end."""

from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.steps.job import start
from kernel_ngrc.steps.run_files import write_forecast
from kernel_ngrc.steps.training import forecast_future
from kernel_ngrc.storage.files import write_text

snakemake = start(globals())
data, steps = Dataset.load(snakemake.input.data), snakemake.params.steps
paths, problem = forecast_future(data, snakemake.input.model, steps)
clocks = {record.trajectory.name: record.future(steps)[0] for record in data.splits}
write_forecast(snakemake.output.future, data, clocks, paths)
write_text(snakemake.output.problem, problem)
