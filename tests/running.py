"""Ways to run the workflow."""

import atexit
import json
import os
import re
import subprocess
import sys
import tempfile
from collections import defaultdict
from functools import cache
from pathlib import Path

import yaml

LAUNCHER = Path(__file__).with_name("launcher")


def write_config(folder, config):
    text = yaml.safe_dump(config, sort_keys=False, allow_unicode=True)
    (folder / "config.yaml").write_text(text, "utf-8")


@cache
def _launcher():
    """Start launcher/serve.py. Return its process, and the file that its runs print to."""
    output = tempfile.NamedTemporaryFile("r", encoding="utf-8")  # noqa: SIM115
    process = subprocess.Popen(
        [sys.executable, LAUNCHER / "serve.py", output.name],
        env=os.environ | {"PYTHONPATH": str(LAUNCHER)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )
    atexit.register(output.close)
    atexit.register(process.communicate)
    return process, output


def _forked(folder, options, environment):
    process, output = _launcher()
    print(json.dumps([str(folder), environment, options]), file=process.stdin, flush=True)
    return int(process.stdout.readline()), output.read()


def _afresh(folder, options, environment):
    done = subprocess.run(
        [sys.executable, "-c", "from kernel_ngrc.cli import main; main()", "run", *options],
        cwd=folder,
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    return done.returncode, done.stdout


def run(folder, *options, succeed=True, afresh=False, **environment):
    """`kernel-ngrc run` in `folder`. Returns all that it printed.

    It is a fork of a process that has its imports, unless it starts `afresh` as a user's does, or
    needs other imports.
    """
    forks = sys.platform == "linux" and not afresh and "PYTHONPATH" not in environment
    status, printed = (_forked if forks else _afresh)(folder, options, environment)
    assert (status == 0) == succeed, printed
    return printed


def _findings(folder):
    return folder.with_name(f"{folder.name}.undeclared")


def run_watched(folder, *options):
    """`run`, and note what its jobs open. `undeclared` reads that."""
    path = {} if sys.platform == "linux" else {"PYTHONPATH": str(LAUNCHER)}
    return run(folder, *options, UNDECLARED=str(_findings(folder)), **path)


def undeclared(folder):
    """For each rule that ran, the results that its jobs opened without declaring them."""
    found = {}
    for line in _findings(folder).read_text().splitlines():
        rule, _, stray = line.partition(" ")
        found[rule] = found.get(rule, "") + stray
    return found


def jobs(folder, *options, **environment):
    """For each rule that a dry run lists, what it would run for: values of its wildcards."""
    output = run(folder, *options, "-n", "--verbose", **environment)
    found = defaultdict(set)
    for rule, text in re.findall(
        r"^(?:local)?rule ([a-z_]+?)(?:_\d+)?:\n((?: .*\n)*)", output, re.M
    ):
        wildcards = "".join(re.findall(r"^ +wildcards: (.*)", text, re.M))
        found[rule].add("/".join(re.findall(r"=([^,]*)", wildcards)))
    assert found or "Nothing to be done" in output, output
    return {rule: subjects for rule, subjects in found.items() if rule != "all"}
