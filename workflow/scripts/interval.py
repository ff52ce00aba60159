"""Put bounds around a forecast, from its model's validation errors."""

from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.steps.evaluate.interval import write_interval
from kernel_ngrc.steps.evaluate.run_files import Rollouts, future_clocks, read_forecast, test_clocks
from kernel_ngrc.steps.job import start

snakemake = start(globals())
data, settings = Dataset.load(snakemake.input.data), snakemake.params.interval
ahead = bool(snakemake.wildcards.ahead)
clocks = (future_clocks if ahead else test_clocks)(data, settings["steps"])
forecast = read_forecast(snakemake.input.forecast, len(data.names))
spread = Rollouts.load(snakemake.input.rollouts).spread
write_interval(snakemake.output.interval, data, clocks, forecast, spread, settings["level"], ahead)
