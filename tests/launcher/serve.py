"""Starts the tests' runs of the workflow and their jobs as forks, which saves each its imports.

    python tests/launcher/serve.py OUTPUT

Each line of input is a folder, an environment and the options of `kernel-ngrc run`. The answer is a
line with the exit status, and all that the run printed is added to the file OUTPUT.
"""

import gc
import json
import os
import subprocess
import sys
import traceback
import types
from pathlib import Path

import nbformat  # noqa: F401
import seaborn  # noqa: F401
import sitecustomize
import snakemake.cli
import snakemake.script
from threadpoolctl import threadpool_limits

import kernel_ngrc
from kernel_ngrc.cli import snakemake_options, workflow_root
from kernel_ngrc.config.root import load_config
from kernel_ngrc.planning import launch  # noqa: F401
from kernel_ngrc.report import (
    figures,  # noqa: F401
    summary,  # noqa: F401
)
from kernel_ngrc.steps import dynamics, forecast_files, study  # noqa: F401


def run_job(script, path, edit=False):
    """Stand in for Snakemake's start of a new Python."""
    if pid := os.fork():
        if status := os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]):
            raise subprocess.CalledProcessError(status, path)
        return
    status = 0
    sitecustomize.opened.clear()
    sys.modules["__main__"] = main = types.ModuleType("__main__")
    main.__file__ = path
    try:
        exec(compile(Path(path).read_bytes(), path, "exec"), vars(main))
    except BaseException:
        sys.excepthook(*sys.exc_info())
        status = 1
    sitecustomize.report()
    sys.stdout.flush()
    os._exit(status)


def run(folder, environment, options):
    os.chdir(folder)
    os.environ.update(environment)
    try:
        snakemake.cli.main(snakemake_options(options))
    except SystemExit as end:
        if isinstance(end.code, str):
            print(end.code, file=sys.stderr)
        return 1 if end.code else 0
    return 0


def main():
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    with open(sys.argv[1], "a") as output:
        os.dup2(output.fileno(), 1)
        os.dup2(output.fileno(), 2)
    # These load what most runs need: Snakemake's plugins, pandas, and the compiled loops.
    snakemake.cli.get_argument_parser()
    sea = kernel_ngrc.read(workflow_root() / "config/examples/el_nino.csv")
    threadpool_limits(1)
    kernel_ngrc.Auto(horizon=6).fit(sea[:400]).interval(6)
    snakemake.script.PythonScript.execute_script = run_job
    load_config([], {}, workflow_root() / "config/config.yaml")
    gc.freeze()
    for line in sys.stdin:
        if pid := os.fork():
            print(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]), file=answers)
            continue
        status = 1
        try:
            status = run(*json.loads(line))
        except BaseException:
            traceback.print_exc()
        sys.stdout.flush()
        os._exit(status)


if __name__ == "__main__":
    main()
