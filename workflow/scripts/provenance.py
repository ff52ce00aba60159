"""Record what produced the tables."""

import json

from kernel_ngrc.steps.job import start
from kernel_ngrc.steps.provenance import provenance
from kernel_ngrc.storage.files import write_json

snakemake = start(globals())
files = {heading: snakemake.input[heading] for heading in ("sources", "data", "tables")}
write_json(snakemake.output.record, provenance(json.loads(snakemake.params.config), files))
