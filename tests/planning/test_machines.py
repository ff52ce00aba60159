"""What differs between machines: threads, memory limits, read-only installs and cluster jobs."""

import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from kernel_ngrc import PolynomialKernel, limits
from kernel_ngrc.recurrences import lapack, monomials
from kernel_ngrc.solvers.ridge import cholesky
from running import run, write_config
from support import LOGISTIC, LORENZ, ROOT


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["internal_api"] == "openblas"}


@pytest.mark.skipif(not blas_threads(), reason="only OpenBLAS has the fault")
@pytest.mark.parametrize(
    ("module", "routine", "landmarks"),
    [(cholesky, "cholesky", None), (cholesky, "cholesky", 450), (monomials, "dsyrk", None)],
)
def test_only_large_matrices_give_up_their_threads(module, routine, landmarks, monkeypatch):
    """checks/threads.py has the sizes that really crash."""
    real, seen = getattr(module, routine), []
    monkeypatch.setattr(
        module, routine, lambda *a, **k: seen.append(blas_threads()) or real(*a, **k)
    )
    model = PolynomialKernel(degree=9, ridge=1, landmarks=landmarks)
    with threadpool_limits(2):
        for most, expected in ((1000, {2}), (400, {1})):
            monkeypatch.setattr(lapack, "THREADED_ROWS", most)
            model.fit(np.sin(np.arange(500)))
            assert (seen[-1], blas_threads()) == (expected, {2})


@pytest.mark.parametrize(
    ("groups", "root", "kind", "files"),
    [
        ("0::/slurm/job/step", "/", "cgroup2", {"slurm/job/step": "max", "slurm/job": 5000}),
        ("0::/", "/", "cgroup2", {"": 5000}),
        ("5:cpu:/x\n4:memory:/a/b", "/", "cgroup", {"a/b": 2**63, "a": 5000, "x": 1}),
        ("4:cpu,memory:/docker/7/inner", "/docker/7", "cgroup", {"inner": 5000, "": 9000}),
    ],
    ids=["v2 nested", "v2 container", "v1 nested", "v1 container"],
)
def test_cgroup_limits(tmp_path, groups, root, kind, files):
    name = "memory.max" if kind == "cgroup2" else "memory.limit_in_bytes"
    for folder, limit in files.items():
        (tmp_path / "sys" / folder).mkdir(parents=True, exist_ok=True)
        (tmp_path / "sys" / folder / name).write_text(f"{limit}\n")
    (tmp_path / "cgroup").write_text(f"{groups}\n")
    mount = f"36 32 0:33 {root} {tmp_path / 'sys'} rw shared:9 - {kind} cgroup rw,memory\n"
    (tmp_path / "mountinfo").write_text(f"1 0 8:1 / / rw - ext4 /dev/sda rw\n{mount}")
    assert min(limits.cgroup_limits(tmp_path)) == 5000
    assert limits.cgroup_limits(tmp_path / "absent") == []


def test_an_install_with_nowhere_to_cache(tmp_path):
    # Files in the place of the folders stop even root from writing there.
    shutil.copytree(ROOT / "src", tmp_path / "src", ignore=shutil.ignore_patterns("__pycache__"))
    for module in list(tmp_path.rglob("__init__.py")):
        module.with_name("__pycache__").touch()
    (home := tmp_path / "home").touch()
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA_", "XDG_"))}
    code = "from kernel_ngrc import *; print(NGRC(degree=1).fit(range(20)).forecast(1).round())"
    environment = kept | {"HOME": str(home), "PYTHONPATH": str(tmp_path / "src")}
    assert subprocess.check_output([sys.executable, "-c", code], env=environment) == b"[20.]\n"


def test_a_cluster_job_reads_no_data_file(tmp_path):
    np.savetxt(tmp_path / "big.csv", np.sin(np.arange(300)))
    systems = {
        "big": {"source": {"kind": "file", "path": "big.csv"}},
        "tiny": {"source": LOGISTIC | {"samples": 100}},
    }
    write_config(tmp_path, {"systems": systems})
    run(tmp_path, "results/data/tiny.npz")
    (tmp_path / "big.csv").write_text("Reading this would fail.")
    job = ["--target-jobs", "normalize:system=tiny", "--allowed-rules", "normalize"]
    run(tmp_path, *job, "--mode", "remote", "--force", "--cores", "1")
    assert (tmp_path / "results/normalized/tiny.npz").exists()
    assert "big.csv" in run(tmp_path, "-n", succeed=False)


def test_reading_a_file_and_w1_are_reserved(tmp_path):
    np.savetxt(tmp_path / "wide.csv", np.random.default_rng(0).random((10_000, 30)), "%.3f")
    common = {"models": {"ngrc": {"fixed": {}}}, "baselines": False}
    systems = {
        "wide": {"source": {"kind": "file", "path": "wide.csv"}, "columns": ["x1"]} | common,
        "dense": {"source": LORENZ | {"samples": 20_000}, "metrics": {"w1_every": 1}} | common,
    }
    write_config(tmp_path, {"systems": systems})
    listing = run(tmp_path, "-n", "--verbose", "results/tables/errors.csv")
    pattern = r"rule (\w+):\n(?:    .*\n)*?    wildcards: system=(\w+).*\n.*mem_mb=(\d+)"
    reserved = {(rule, system): int(mb) for rule, system, mb in re.findall(pattern, listing)}
    assert reserved["metrics_2", "dense"] > 800 + 8 * 15_000**2 / 1e6
    assert reserved["generate", "wide"] > 800 + 200 * 300_000 / 1e6
