"""Run a model or the true equations for long, for their exponents or their bifurcations."""

from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.sources.task import Task
from kernel_ngrc.steps.dynamics import learned_exponents, sweep_model, sweep_truth, true_exponents
from kernel_ngrc.steps.job import start
from kernel_ngrc.steps.outcomes import load_outcome
from kernel_ngrc.storage.files import write_json

snakemake, settings = start(globals())
data = Dataset.load(snakemake.input.data)
exponents = snakemake.wildcards.finding == "exponents"
if "task" in settings:
    source = Task.model_validate(settings["task"]).source
    found = (true_exponents if exponents else sweep_truth)(source, data, *settings["arguments"])
else:
    model = load_outcome(snakemake.input.model, settings["estimator"], data)
    found = (learned_exponents if exponents else sweep_model)(model, data, *settings["arguments"])
write_json(snakemake.output.found, found)
