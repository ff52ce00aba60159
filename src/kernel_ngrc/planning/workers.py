"""Starts local jobs from a process that has their imports loaded, which saves each a second or two.

A job is still its script, in a process of its own. Until the worker is ready, and wherever a job
needs more than a fork can give, Snakemake starts it as usual.
"""

import atexit
import inspect
import json
import os
import select
import signal
import socket
import subprocess
import sys
from collections.abc import MutableMapping
from contextlib import suppress
from pathlib import Path
from threading import Lock
from typing import Any, NamedTuple

from kernel_ngrc.planning import worker_process
from kernel_ngrc.planning.worker_process import Job

SWITCH = "KERNEL_NGRC_WORKER"  # the environment variable that turns the worker off, if it is 0

# Snakemake sets these for a job that it starts.
_LIBRARIES = ("OMP_NUM", "GOTO_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM", "NUMEXPR_NUM")
_ONE_THREAD = {f"{library}_THREADS": "1" for library in _LIBRARIES}
_TEMPORARY = ("TMPDIR", "TMP", "TEMPDIR", "TEMP")


class _Process(NamedTuple):
    """What Snakemake needs of a job's process in order to end it."""

    pid: int

    def terminate(self) -> None:
        with suppress(ProcessLookupError):
            os.kill(self.pid, signal.SIGTERM)

    def kill(self) -> None:
        with suppress(ProcessLookupError):
            os.kill(self.pid, signal.SIGKILL)


class Worker:
    def __init__(self, python: str) -> None:
        self.lock, self.ready = Lock(), False
        self.channel, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with theirs:
            process = subprocess.Popen(
                [python, "-P", "-m", worker_process.__name__, str(theirs.fileno())],
                env=os.environ | _ONE_THREAD,
                pass_fds=[theirs.fileno()],
            )
        atexit.register(process.terminate)

    def _submit(self, line: socket.socket) -> bool:
        with self.lock, line:
            try:
                if select.select([self.channel], [], [], 0)[0]:  # it has become ready, or has died
                    self.ready = self.channel.recv(1) == worker_process.READY
                if self.ready:
                    socket.send_fds(self.channel, [b"j"], [line.fileno()])
            except ConnectionError:
                self.ready = False
            return self.ready

    def run(
        self,
        script: str,
        tmpdir: str | None = None,
        running: MutableMapping[Any, Any] | None = None,
        name: Any = None,
    ) -> bool:
        """Run a script, unless the worker is not ready, and tell whether it did.

        Meanwhile its process is listed in `running`, under `name`. If it fails, this raises what a
        subprocess would.
        """
        running = {} if running is None else running
        folders = dict.fromkeys(_TEMPORARY, str(tmpdir)) if tmpdir else {}
        job = Job(script, str(Path.cwd()), os.environ | _ONE_THREAD | folders)
        ours, theirs = socket.socketpair()
        with ours, ours.makefile("rb") as answers:
            if not self._submit(theirs):
                return False
            try:
                ours.sendall(f"{json.dumps(job)}\n".encode())
                running[name] = _Process(int(answers.readline()))
            except (ConnectionError, ValueError):  # the worker died before it could start the job
                return False
            status = int(answers.readline() or -signal.SIGKILL)
            running.pop(name, None)
        if status:
            raise subprocess.CalledProcessError(status, script)
        return True


def _fork_would_do(job: Any, shell: Any, scripts: Path) -> bool:
    """Tell whether this is one of our scripts, and needs nothing around it but the environment."""
    surroundings = job.conda_env, job.container_img, job.env_modules, job.shadow_dir
    commands = shell._process_prefix, shell._process_suffix, job.resources.get("shell_exec")
    # A fork would show the worker's memory as its own, and would not show its imports' time.
    measured = job.bench_record is not None
    if any(surroundings) or any(commands) or measured or job.threads > 1:
        return False
    return bool(job.is_local and Path(job.local_path).resolve().parent == scripts.resolve())


def use_worker(scripts: Path, python: str) -> bool:
    """Start the scripts of that folder from the worker if that is possible, and tell whether it is.

    Snakemake has no hook for this, so its private method is wrapped. Wherever that is not as it
    was when this was written, jobs start as usual.
    """
    # Elsewhere than on Linux, the system's libraries do not survive a fork.
    if sys.platform != "linux" or os.environ.get(SWITCH) == "0":
        return False
    try:
        from snakemake.script import PythonScript
        from snakemake.shell import shell

        usual = PythonScript.execute_script
    except (ImportError, AttributeError):
        return False
    if list(inspect.signature(usual).parameters) != ["self", "fname", "edit"]:
        return False
    worker = Worker(python)

    def execute_script(self: Any, fname: str, edit: bool = False) -> None:
        try:
            forks = _fork_would_do(self, shell, scripts)
            details = self.resources.get("tmpdir"), shell._processes, self.jobid
        except (AttributeError, TypeError):
            forks = False
        if not (forks and worker.run(os.fspath(fname), *details)):
            usual(self, fname, edit)

    PythonScript.execute_script = execute_script
    return True
