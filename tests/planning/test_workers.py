"""Jobs that are forked from a process with their imports loaded."""

import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from snakemake.script import PythonScript
from snakemake.shell import shell

from kernel_ngrc.planning.workers import SWITCH, Worker, use_worker

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="it forks on Linux alone"),
    pytest.mark.xdist_group("workers"),
]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    worker, script = Worker(sys.executable), tmp_path_factory.mktemp("worker") / "job.py"

    def run(text, *details):
        script.write_text(text)
        return worker.run(str(script), *details)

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


@pytest.mark.parametrize(
    ("text", "status"),
    [
        ("1 / 0", 1),
        ("def", 1),
        ("raise SystemExit(3)", 3),
        ("raise SystemExit('why')", 1),
        ("import os; os._exit(4)", 4),
        ("import os; os.kill(os.getpid(), 9)", -9),
        ("import os; os.kill(os.getpid(), 15)", -15),
        ("raise KeyboardInterrupt", -2),
    ],
)
def test_a_failure_has_its_own_status_and_spares_the_next_job(run, text, status):
    with pytest.raises(subprocess.CalledProcessError) as caught:
        run(text)
    assert caught.value.returncode == status
    assert run("raise SystemExit(0)")


LEFT_UNDONE = {
    "pool": "from concurrent.futures import ProcessPoolExecutor\n"
    "pool = ProcessPoolExecutor(1); pool.submit(path.write_text, 'done')",
    "thread": "import threading; threading.Timer(0.3, path.write_text, ['done']).start()",
    "handler": "import atexit; atexit.register(path.write_text, 'done')",
    "finalizer": "import weakref; weakref.finalize(pathlib, path.write_text, 'done')",
    "file": "file = path.open('w'); file.write('done')\ndef cycle(): pass",
    "module": "import sys; sys.path.append(str(path.parent)); import careless",
}


@pytest.mark.parametrize("text", LEFT_UNDONE.values(), ids=LEFT_UNDONE)
def test_a_job_ends_as_python_does(run, tmp_path, text):
    path = tmp_path / "out"
    (tmp_path / "careless.py").write_text(f"file = open({str(path)!r}, 'w'); file.write('done')")
    assert run(f"import pathlib; path = pathlib.Path({str(path)!r})\n{text}")
    assert path.read_text() == "done"


def test_jobs_draw_their_own_random_numbers(run, tmp_path):
    for name in "abc":
        draws = "print(numpy.random.rand(), random.random(), file=file)"
        assert run(f"import numpy, random; file = open({str(tmp_path / name)!r}, 'w'); {draws}")
    assert len({word for name in "abc" for word in (tmp_path / name).read_text().split()}) == 6


def test_a_job_has_its_tmpdir_and_todays_surroundings(run, tmp_path, monkeypatch):
    monkeypatch.setenv("SET_LATER", "yes")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "scratch").mkdir()
    assert run(
        "import os, tempfile; assert os.environ['SET_LATER'] == 'yes'\n"
        "assert os.path.samefile(tempfile.gettempdir(), 'scratch')",
        str(tmp_path / "scratch"),
    )


def test_snakemake_can_kill_a_job(run):
    with ThreadPoolExecutor(1) as pool:
        job = pool.submit(run, "import time; time.sleep(300)", None, shell._processes, 7)
        while 7 not in shell._processes and not job.done():
            time.sleep(0.01)
        shell.kill(7)
        assert job.exception().returncode == -9


@pytest.mark.parametrize("change", ["switch", "signature", "gone"])
def test_jobs_start_as_usual_if_asked_or_if_snakemake_changes(change, monkeypatch, tmp_path):
    if change == "switch":
        monkeypatch.setenv(SWITCH, "0")
    elif change == "signature":
        monkeypatch.setattr(PythonScript, "execute_script", lambda self, path, mode: None)
    else:
        monkeypatch.delattr("snakemake.script.PythonScript")
    usual = PythonScript.execute_script
    assert not use_worker(tmp_path, sys.executable)
    assert PythonScript.execute_script is usual


@pytest.mark.parametrize(
    ("changes", "forked"),
    [({}, True), ({"bench_record": []}, False), ({"threads": 2}, False), ({"resources": 0}, False)],
)
def test_only_a_plain_job_is_forked(changes, forked, monkeypatch, tmp_path):
    started = []
    monkeypatch.setattr(Worker, "__init__", lambda self, python: None)
    monkeypatch.setattr(Worker, "run", lambda self, *details: not started.append(details))
    monkeypatch.setattr(PythonScript, "execute_script", lambda self, fname, edit: started.append(0))
    assert use_worker(tmp_path, sys.executable)
    plain = dict.fromkeys(["conda_env", "container_img", "env_modules", "shadow_dir"])
    plain |= {"bench_record": None, "threads": 1, "resources": {"tmpdir": "here"}, "jobid": 5}
    job = SimpleNamespace(is_local=True, local_path=tmp_path / "job.py", **plain | changes)
    PythonScript.execute_script(job, "copy.py")
    assert started == [("copy.py", "here", shell._processes, 5) if forked else 0]
