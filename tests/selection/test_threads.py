"""A search on several threads, and its progress bar."""

import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from joblib import parallel_config
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal
from tqdm import tqdm

from kernel_ngrc import NGRC, Auto, FilteredNGRC
from kernel_ngrc.selection import auto
from kernel_ngrc.selection.parallel import run_each
from kernel_ngrc.solvers.progress import listening, report
from support import seasonal


def noisy(series):
    return series + 0.1 * np.random.default_rng(0).normal(size=series.shape)


@pytest.mark.parametrize(
    "arguments",
    [{}, {"effort": "thorough"}, {"estimator": NGRC(), "grid": {"delays": [1, 2, 3, 4]}}],
    ids=["normal", "thorough", "grid"],
)
def test_any_number_of_threads_gives_the_same_model(lorenz, arguments):
    one, three = (Auto(n_jobs=n, **arguments).fit(noisy(lorenz[:200])) for n in (1, 3))
    assert_frame_equal(one.leaderboard_, three.leaderboard_, check_exact=True)
    assert_array_equal(one.interval(30), three.interval(30))


def test_results_keep_the_order_of_their_tasks():
    with parallel_config("threading", n_jobs=2):
        assert run_each(str, range(50), [1 + n % 7 for n in range(50)]) == list(map(str, range(50)))


def test_an_idle_thread_helps_with_the_tasks_of_a_task():
    together = threading.Barrier(2, timeout=30)

    def outer(count):
        return sorted(run_each(lambda _: together.wait(), range(count)))

    with parallel_config("threading", n_jobs=2):
        assert run_each(outer, [0, 2]) == [[], [0, 1]]


def test_nested_tasks_keep_to_the_number_of_threads():
    working, counts = set(), []

    def inner(task):
        working.add(task)
        counts.append(len(working))
        time.sleep(0.01)
        working.remove(task)

    with parallel_config("threading", n_jobs=2):
        run_each(lambda outer: run_each(inner, [(outer, n) for n in range(5)]), range(4))
    assert len(counts) == 20
    assert max(counts) <= 2


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import numpy, kernel_ngrc\n"
        "print('started')\n"
        "print(kernel_ngrc.Auto(n_jobs=-1).fit(numpy.arange(30.0)).forecast(1).round(3))"
    )
    assert subprocess.check_output([sys.executable, script], text=True) == "started\n[30.]\n"


@pytest.mark.parametrize("nested", [False, True])
def test_ctrl_c_leaves_no_task_running(nested):
    started, running = [], set()

    def endless(task):
        started.append(task)
        running.add(task)
        if len(started) == 2:
            os.kill(os.getpid(), signal.SIGINT)
        try:
            for _ in range(6000):
                time.sleep(0.01)
                report(0.5)
        finally:
            running.remove(task)

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with parallel_config("threading", n_jobs=2), pytest.raises(KeyboardInterrupt):
            if nested:
                run_each(lambda first: run_each(endless, range(first, first + 5)), [0, 5, 10])
            else:
                run_each(endless, range(10))
    finally:
        signal.signal(signal.SIGINT, usual)
    assert (len(started), running) == (2, set())


def test_the_bar_names_each_stage_and_only_moves_on(monkeypatch):
    seen = []
    monkeypatch.setattr(tqdm, "update", lambda bar, n: seen.append((bar.desc, bar.n)))
    Auto(effort="quick").fit(seasonal(150))
    stages, fractions = zip(*seen, strict=True)
    assert list(dict.fromkeys(stages)) == ["Profiling", "Searching", "Combining"]
    assert np.diff(fractions).min() >= 0
    assert np.diff(fractions).max() < 0.25
    assert fractions[-1] == 1


def test_the_filter_reports_its_steps(lorenz):
    heard = []
    with listening(heard.append):
        FilteredNGRC().fit(noisy(lorenz[:400]))
    assert heard == sorted(heard)
    assert len(set(heard)) > 8


def test_the_bar_shows_on_long_searches_alone(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "ipykernel", None)
    for seconds, shown in ((1e6, False), (0, True)):
        monkeypatch.setattr(auto, "PATIENCE", seconds)
        Auto(estimator=NGRC(), grid={"degree": [1, 2]}).fit(seasonal(100))
        assert ("Combining: 100%" in capsys.readouterr().err) == shown
