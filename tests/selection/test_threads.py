"""A search on several threads, and its progress bar."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from joblib import parallel_config
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

from kernel_ngrc import NGRC, Auto, display
from kernel_ngrc.selection.trials import run_each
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
        assert list(run_each(str, range(50))) == list(map(str, range(50)))


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import numpy, kernel_ngrc\n"
        "print('started')\n"
        "print(kernel_ngrc.Auto(n_jobs=-1).fit(numpy.arange(30.0)).forecast(1).round(3))"
    )
    assert subprocess.check_output([sys.executable, script], text=True) == "started\n[30.]\n"


def test_ctrl_c_leaves_no_task_running():
    started, running = [], set()

    def slow(task):
        started.append(task)
        running.add(task)
        if task == 3:
            os.kill(os.getpid(), signal.SIGINT)
        time.sleep(0.05)
        running.remove(task)

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with parallel_config("threading", n_jobs=2), pytest.raises(KeyboardInterrupt):
            list(run_each(slow, range(200)))
    finally:
        signal.signal(signal.SIGINT, usual)
    assert not running
    assert len(started) < 200


def test_the_bar_shows_on_long_searches_alone(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "ipykernel", None)
    for seconds, shown in ((1e6, False), (0, True)):
        monkeypatch.setattr(display, "PATIENCE", seconds)
        Auto(estimator=NGRC(), grid={"degree": [1, 2]}).fit(seasonal(100))
        assert ("Searching" in capsys.readouterr().err) == shown
