"""Jobs that are forked from a process with their imports loaded."""

import subprocess
import sys
import time

import pytest

from kernel_ngrc.planning.workers import Worker

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="it forks on Linux alone"),
    pytest.mark.xdist_group("workers"),
]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    worker, script = Worker(sys.executable), tmp_path_factory.mktemp("worker") / "job.py"

    def run(text):
        script.write_text(text)
        return worker.run(str(script))

    assert not run("raise SystemError"), "a job must not wait for the imports"
    deadline = time.monotonic() + 300
    while not run(""):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    yield run
    worker.channel.close()


def test_a_job_finds_its_imports_loaded_and_one_thread(run):
    assert run(
        "import sys, threadpoolctl\n"
        "assert __name__ == '__main__' and {'numba', 'matplotlib'} <= {*sys.modules}\n"
        "assert {pool['num_threads'] for pool in threadpoolctl.threadpool_info()} == {1}"
    )


def test_jobs_leave_nothing_to_each_other(run):
    assert run("import numpy; numpy.mine = 1")
    assert run("import numpy; assert not hasattr(numpy, 'mine')")


def test_a_job_can_wait_for_its_own_children(run):
    assert run("import subprocess; assert subprocess.run('false').returncode == 1")


@pytest.mark.parametrize("text", ["1 / 0", "import os; os.kill(os.getpid(), 9)", "def"])
def test_a_failure_is_reported_and_spares_the_next_job(run, text):
    with pytest.raises(subprocess.CalledProcessError):
        run(text)
    assert run("pass")
