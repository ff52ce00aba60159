"""Score a model's candidates or one share of them, or else gather the shares."""

from pathlib import Path

from kernel_ngrc.selection.folds import TrainingData
from kernel_ngrc.steps.job import start
from kernel_ngrc.steps.outcomes import save_outcome
from kernel_ngrc.steps.training import gather, train
from kernel_ngrc.storage.files import copy_file, read_json, write_json, write_records

snakemake, settings = start(globals())
if shares := snakemake.input.get("shares"):
    best, search = gather([read_json(path) for path in shares if path.endswith(".json")])
    copy_file(Path(shares[best]).with_suffix(".npz"), snakemake.output.winner)
else:
    model, choice, trials = train(TrainingData.load(snakemake.input.training), settings)
    save_outcome(model, snakemake.output.winner)
    search = {"choice": choice, "trials": trials}
write_json(snakemake.output.search, search)
if table := snakemake.output.get("table"):
    write_records(table, list(search["trials"].values()))
