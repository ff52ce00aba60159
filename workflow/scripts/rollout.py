"""Forecast the test period with a trained model."""

from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.steps.evaluate.rollout import roll_out
from kernel_ngrc.steps.evaluate.run_files import read_timescale, test_clocks, write_forecast
from kernel_ngrc.steps.job import start
from kernel_ngrc.steps.train.outcomes import load_outcome

snakemake = start(globals())
data, timescale = Dataset.load(snakemake.input.data), read_timescale(snakemake.input.timescale)
model = load_outcome(snakemake.input.model, snakemake.params.estimator, data)
forecasts, rollouts = roll_out(model, data, timescale, snakemake.params.rollout)
clocks = test_clocks(data, snakemake.params.rollout["steps"])
write_forecast(snakemake.output.forecast, data, clocks, forecasts)
rollouts.save(snakemake.output.rollouts)
