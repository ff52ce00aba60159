"""Measure the forecasts against the truth."""

from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.steps.evaluate.measurement import measure
from kernel_ngrc.steps.evaluate.run_files import Rollouts, evaluation, read_forecast, read_timescale
from kernel_ngrc.steps.job import start
from kernel_ngrc.storage.files import write_json

snakemake = start(globals())
data, timescale = Dataset.load(snakemake.input.data), read_timescale(snakemake.input.timescale)
forecast = read_forecast(snakemake.input.forecast, len(data.names))
rollouts = Rollouts.load(snakemake.input.rollouts)
run = evaluation(data, forecast, rollouts, timescale, snakemake.params.metrics)
write_json(snakemake.output.metrics, measure(data, run, rollouts))
