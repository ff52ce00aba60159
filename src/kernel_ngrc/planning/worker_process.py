"""A process that imports what the jobs need once, and then forks a copy of itself for each.

    python -m kernel_ngrc.planning.worker_process DESCRIPTOR

On that socket it says when it is ready. A request is another socket, which brings a `Job` and takes
back two lines: the job's process id, and its exit status. The worker ends when
`planning/workers.py` closes the first socket.
"""

import atexit
import gc
import json
import os
import signal
import socket
import sys
import tempfile
import threading
import traceback
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from kernel_ngrc.errors import silenced

READY = b"0"


class Job(NamedTuple):
    script: str
    folder: str  # in which it runs
    environment: dict[str, str]


def _warm_up() -> None:
    """Import what the jobs use. Snakemake's own process imports this file, and needs none of it."""
    # ruff: noqa: F401
    import numpy as np
    import pandas
    import scipy.ndimage
    import scipy.optimize
    import scipy.spatial
    import snakemake.iocontainers
    import snakemake.logging
    import tqdm

    import kernel_ngrc.report.figures.catalogue
    import kernel_ngrc.report.tables
    import kernel_ngrc.steps.explain.law
    import kernel_ngrc.steps.study.fit
    from kernel_ngrc.estimators import NGRC
    from kernel_ngrc.report.figures.style import new_figure
    from kernel_ngrc.sources.simulated import ODE

    # The first compiled call of a process sets up Numba itself, and each function's loads it.
    NGRC().fit(np.arange(9.0)).forecast(1)
    ODE(kind="ode", equations={"x": "-x"}, initial={"x": 1.0}, step=0.1, samples=9).record()
    # And the first figure sets up the backends, the fonts and the parser of exponents.
    figure = new_figure(1, 1)
    figure.text(0, 0, "a $10^1$")
    for kind in ("png", "pdf"):
        figure.savefig(BytesIO(), format=kind)


def _start_afresh(job: Job) -> None:
    """Give a forked process the state that `python script` would start in."""
    import numpy as np

    signal.signal(signal.SIGINT, signal.default_int_handler)
    os.chdir(job.folder)
    os.environ.clear()
    os.environ.update(job.environment)
    tempfile.tempdir = None  # which is then read from that environment
    np.random.seed()  # noqa: NPY002
    sys.argv = [job.script]
    sys.path.insert(0, str(Path(job.script).resolve().parent))


def _packages() -> set[str]:
    return {name.partition(".")[0] for name in list(sys.modules)} - sys.stdlib_module_names


def _exit_quickly(namespace: dict[str, object]) -> None:
    """Do what Python does at its exit, but for tearing the imports down, which outlasts a job."""
    join_threads = getattr(threading, "_shutdown", None)
    run_handlers = getattr(atexit, "_run_exitfuncs", None)
    if join_threads is None or run_handlers is None:
        return
    try:
        join_threads()
    except OSError:  # a process pool that is just closing raises this. Python lets it pass too
        traceback.print_exc()
    run_handlers()
    namespace.clear()  # which closes any file that the script left open
    gc.collect()
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(0)


def _run(job: Job) -> None:
    """Run the script as the main module. Python itself deals with whatever it raises."""
    _start_afresh(job)
    loaded = _packages()
    sys.modules["__main__"] = main = ModuleType("__main__")
    main.__file__ = job.script
    exec(compile(Path(job.script).read_bytes(), job.script, "exec"), vars(main))
    if _packages() <= loaded:  # other code, such as a user's source, may need the whole exit
        _exit_quickly(vars(main))


def _fork() -> int:
    with silenced():  # it warns of idle threads in some allocator
        return os.fork()


def _attend(line: socket.socket) -> Job:
    """Fork the job, and return in that process. This one reports on it, and then ends."""
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    with line, line.makefile("rb") as request:
        job = Job(*json.loads(request.readline()))
        if not (pid := _fork()):
            return job
        try:
            line.sendall(f"{pid}\n".encode())
            status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
            line.sendall(f"{status}\n".encode())
        finally:
            os._exit(0)


def _serve(channel: socket.socket) -> Job | None:
    """Take requests until there are no more. In the process of each job, this returns that job."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so nobody need wait for an attendant
    with channel, suppress(ConnectionError):  # Snakemake was killed
        channel.send(READY)
        while descriptors := socket.recv_fds(channel, 1, 1)[1]:
            if not _fork():
                channel.close()
                return _attend(socket.socket(fileno=descriptors[0]))
            os.close(descriptors[0])
    return None


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the jobs and Snakemake answer that
    _warm_up()
    gc.freeze()  # so that a job's collections neither visit nor copy what was loaded here
    if job := _serve(socket.socket(fileno=int(sys.argv[1]))):
        _run(job)


if __name__ == "__main__":
    main()
