"""Has each job list, in the file that UNDECLARED names, the results that it opened undeclared."""

import atexit
import os
import sys

opened = set()
sys.addaudithook(lambda event, args: event == "open" and opened.add(str(args[0])))


@atexit.register
def report():
    job = getattr(sys.modules["__main__"], "snakemake", None)
    if "UNDECLARED" not in os.environ or not hasattr(job, "rule"):
        return
    declared = {os.path.abspath(path) for path in [*job.input, *job.output, *job.log]}
    results = os.path.abspath("results") + os.sep
    ours = {path for path in map(os.path.abspath, opened) if path.startswith(results)}
    ours -= declared
    if job.rule == "study_fit":  # which keeps each of its results under a hash
        ours = {path for path in ours if "/studies/" not in path}
    stray = [path for path in ours if not path.endswith(".partial") and not os.path.isdir(path)]
    with open(os.environ["UNDECLARED"], "a") as stream:
        stream.write(" ".join([job.rule, *stray]) + "\n")
