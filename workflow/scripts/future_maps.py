"""Write the forecast of a gridded variable with its coordinates."""

from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.steps.evaluate.future_maps import write_future_maps
from kernel_ngrc.steps.job import start

snakemake = start(globals())
files = snakemake.input
write_future_maps(snakemake.output.maps, Dataset.load(files.data), files.future, files.interval)
