"""Refit on all the data, and forecast past their end."""

from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.steps.evaluate.future import forecast_future
from kernel_ngrc.steps.evaluate.run_files import future_clocks, write_forecast
from kernel_ngrc.steps.job import start
from kernel_ngrc.steps.train.outcomes import load_outcome
from kernel_ngrc.storage.files import write_text

snakemake = start(globals())
data, steps = Dataset.load(snakemake.input.data), snakemake.params.steps
model = load_outcome(snakemake.input.model, snakemake.params.estimator, data)
paths, problem = forecast_future(data, model, steps, snakemake.params.quantity)
write_forecast(snakemake.output.future, data, future_clocks(data, steps), paths)
write_text(snakemake.output.problem, problem)
