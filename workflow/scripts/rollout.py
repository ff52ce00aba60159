"""Forecast the test period with a trained model."""

from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.steps.job import start
from kernel_ngrc.steps.rollout import roll_out
from kernel_ngrc.steps.run_files import read_timescale, write_forecast

snakemake = start(globals())
data, timescale = Dataset.load(snakemake.input.data), read_timescale(snakemake.input.timescale)
(forecast,), rollouts = roll_out(snakemake.input.model, data, timescale, snakemake.params.rollout)
write_forecast(snakemake.output.forecast, data.clock.cut(data.tests[0].start), data.names, forecast)
rollouts.save(snakemake.output.rollouts)
