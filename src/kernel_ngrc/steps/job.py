"""What every script does first: open its log, and decide how errors are shown."""

import json
import logging
import sys
from glob import escape
from pathlib import Path
from types import TracebackType
from typing import Any

from kernel_ngrc.errors import InputError

log = logging.getLogger("kernel_ngrc")


def start(script: dict[str, Any]) -> tuple[Any, Any]:
    """Set the job up. Return the `snakemake` object of the script's globals, and its settings."""
    snakemake = script["snakemake"]
    file = logging.FileHandler(snakemake.log[0], "w", "utf-8")
    file.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    console = logging.StreamHandler()
    console.setLevel(logging.ERROR)
    logging.basicConfig(handlers=[file, console], format="%(message)s", force=True)
    logging.captureWarnings(True)
    log.setLevel(logging.INFO)
    name = " ".join([snakemake.rule, *snakemake.wildcards])
    log.info("%s: %s", name, snakemake.params.settings)

    def report(
        kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        if isinstance(error, InputError | OSError):  # the user's to mend, so no traceback
            log.error("\n%s: %s\n", name, error)
        else:
            log.error("%s failed", name, exc_info=error)

    sys.excepthook = report
    for output in map(Path, snakemake.output):  # what a killed run left half-written
        for partial in output.parent.glob(f".{escape(output.name)}.*.partial"):
            partial.unlink(missing_ok=True)
    return snakemake, json.loads(snakemake.params.settings)
