"""Refit on all the data, and forecast past their end."""

from kernel_ngrc.dataset import Dataset
from kernel_ngrc.files import write_text
from kernel_ngrc.pipeline.job import start
from kernel_ngrc.pipeline.run_files import write_forecast
from kernel_ngrc.pipeline.training import forecast_future

snakemake = start(globals())
data, steps = Dataset.load(snakemake.input.data), snakemake.params.steps
path, problem = forecast_future(data, snakemake.input.model, steps)
write_forecast(snakemake.output.future, data.clock.after(steps), data.names, path)
write_text(snakemake.output.problem, problem)
