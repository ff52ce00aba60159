"""List the candidates of one default search, and give them a cheap first score."""

from kernel_ngrc.selection.conductor import Prepared
from kernel_ngrc.selection.progress import showing_progress
from kernel_ngrc.steps.job import start
from kernel_ngrc.steps.train.cross_validation import conductor_for, default_searches
from kernel_ngrc.storage.archive import load_record
from kernel_ngrc.storage.files import write_json

snakemake = start(globals())
prepared, wildcards = load_record(snakemake.input.prepared, Prepared), snakemake.wildcards
conductor = conductor_for(prepared, snakemake.params.screen)
with showing_progress(f"Screening {wildcards.system} {wildcards.search}"):
    (record,) = conductor.screen(default_searches(prepared, [wildcards.search]))
write_json(snakemake.output.record, record.to_plain())
