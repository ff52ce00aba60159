"""Record what produced the tables."""

import json

from kernel_ngrc.files import write_json
from kernel_ngrc.pipeline.job import start
from kernel_ngrc.pipeline.provenance import provenance

snakemake = start(globals())
files = {heading: snakemake.input[heading] for heading in ("sources", "data", "tables")}
write_json(snakemake.output.record, provenance(json.loads(snakemake.params.config), files))
