"""A process that imports what the jobs need once, and then forks a copy of itself for each.

    python -m kernel_ngrc.planning.worker_process DESCRIPTOR

On that socket it says when it is ready. A request is a script's path and a pipe, into which the job
writes `SUCCESS` if it ends well. The worker ends when `planning/workers.py` closes the socket.
"""

import atexit
import os
import signal
import socket
import sys
import warnings
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from types import ModuleType

import numpy as np

SUCCESS = b"0"


def _warm_up() -> None:
    """Import what the jobs use. Snakemake's own process imports this file, and needs none of it."""
    # ruff: noqa: F401
    import pandas
    import scipy.spatial
    import snakemake.iocontainers
    import snakemake.logging
    import tqdm

    import kernel_ngrc.report.figures.catalogue
    import kernel_ngrc.report.tables
    import kernel_ngrc.sources.task
    import kernel_ngrc.steps.cross_validation
    import kernel_ngrc.steps.training
    from kernel_ngrc.estimators import NGRC
    from kernel_ngrc.report.figures.style import new_figure

    # The first compiled call of a process sets up Numba itself.
    NGRC().fit(np.arange(9.0)).forecast(1)
    # And the first figure sets up the backends, the fonts and the parser of exponents.
    figure = new_figure(1, 1)
    figure.text(0, 0, "a $10^1$")
    for kind in ("png", "pdf"):
        figure.savefig(BytesIO(), format=kind)


def _run(script: str, outcome: int) -> None:
    """Run a script as `python script` would, but tear nothing down at the end."""
    for number, handler in (
        (signal.SIGINT, signal.default_int_handler),
        (signal.SIGCHLD, signal.SIG_DFL),
    ):
        signal.signal(number, handler)
    sys.modules["__main__"] = main = ModuleType("__main__")
    main.__file__, sys.argv, said = script, [script], b""
    try:
        exec(compile(Path(script).read_bytes(), script, "exec"), vars(main))
        said = SUCCESS
    except BaseException as error:
        sys.excepthook(type(error), error, error.__traceback__)
    atexit._run_exitfuncs()
    sys.stdout.flush()
    sys.stderr.flush()
    os.write(outcome, said)


def serve(channel: socket.socket) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the jobs and Snakemake answer that
    _warm_up()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so nobody need wait for a job
    channel.send(SUCCESS)
    while (request := socket.recv_fds(channel, 4096, 1))[0]:
        script, (outcome,), *_ = request
        with warnings.catch_warnings(action="ignore"):  # of idle threads in some allocator
            forked = not os.fork()
        if forked:
            try:
                channel.close()
                _run(os.fsdecode(script), outcome)
            finally:
                os._exit(0)
        os.close(outcome)


if __name__ == "__main__":
    with suppress(ConnectionError):  # Snakemake was killed
        serve(socket.socket(fileno=int(sys.argv[1])))
