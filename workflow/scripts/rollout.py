"""Forecast the test period with a trained model."""

from kernel_ngrc.dataset import Dataset
from kernel_ngrc.pipeline.job import start
from kernel_ngrc.pipeline.rollout import roll_out
from kernel_ngrc.pipeline.run_files import read_timescale, write_forecast

snakemake = start(globals())
data, timescale = Dataset.load(snakemake.input.data), read_timescale(snakemake.input.timescale)
forecast, rollouts = roll_out(snakemake.input.model, data, timescale, snakemake.params.rollout)
write_forecast(snakemake.output.forecast, data.clock.cut(data.train), data.names, forecast)
rollouts.save(snakemake.output.rollouts)
