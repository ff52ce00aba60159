"""Starts local jobs from a process that has their imports loaded, which saves each a second or two.

A job is still its script, in a process of its own. Until the worker is ready, and wherever a job
needs another environment, Snakemake starts it as usual.
"""

import atexit
import os
import select
import socket
import subprocess
import sys
from pathlib import Path
from threading import Lock
from typing import Any

from snakemake.script import PythonScript

from kernel_ngrc.planning import worker_process

_THREADS = ("OMP", "GOTO", "OPENBLAS", "MKL", "NUMEXPR")  # as Snakemake limits them


class Worker:
    def __init__(self, python: str) -> None:
        self.lock, self.ready = Lock(), False
        self.channel, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with theirs:
            process = subprocess.Popen(
                [python, "-P", "-m", worker_process.__name__, str(theirs.fileno())],
                env=os.environ | {f"{library}_NUM_THREADS": "1" for library in _THREADS},
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
            )
        atexit.register(process.terminate)

    def _submit(self, script: str, outcome: int) -> bool:
        with self.lock:
            if select.select([self.channel], [], [], 0)[0]:  # it has become ready, or has died
                self.ready = self.channel.recv(1) == worker_process.SUCCESS
            if self.ready:
                socket.send_fds(self.channel, [os.fsencode(script)], [outcome])
            return self.ready

    def run(self, script: str) -> bool:
        """Run a script, unless the worker is not ready, and tell whether it did.

        If the script fails, this raises what a subprocess would.
        """
        reading, writing = os.pipe()
        with open(reading, "rb", buffering=0) as outcome:
            try:
                taken = self._submit(script, writing)
            finally:
                os.close(writing)
            if taken and outcome.read(1) != worker_process.SUCCESS:
                raise subprocess.CalledProcessError(1, script)
        return taken


def use_worker(scripts: Path, python: str) -> None:
    """Start the scripts of that folder from the worker.

    Snakemake has no hook for this, so its method is wrapped.
    """
    if sys.platform != "linux":  # elsewhere, the system's libraries do not survive a fork
        return
    usual, warm = PythonScript.execute_script, Worker(python)

    def execute_script(job: Any, fname: str, edit: bool = False) -> None:
        special = job.conda_env, job.container_img, job.env_modules, job.shadow_dir, job.threads > 1
        ours = job.is_local and Path(job.local_path).resolve().parent == scripts.resolve()
        if any(special) or not ours or not warm.run(fname):
            usual(job, fname, edit)

    PythonScript.execute_script = execute_script
