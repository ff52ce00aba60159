"""Kill a run at ten points, and fill its disk at three. Each time, finish it as the manual says.

The tables must equal an undisturbed run's. Filling a disk mounts a small tmpfs, which needs root.
Give the path of a config, such as checks/study.yaml, to run that in place of a small single system.
"""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

HERE = Path(__file__).resolve().parent
CONFIG = Path(sys.argv[1]) if sys.argv[1:] else HERE.parent / "tests/fixtures/v1/config.yaml"
COMMAND = [sys.executable, "-c", "from kernel_ngrc.cli import main; main()", "run"]
KILLS = (1, 2, 3, 4, 5, 6, 7, 8, 9, 10)  # of 12 jobs or more


def run(folder: Path, *options: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run([*COMMAND, *options], cwd=folder, capture_output=True, text=True)


def new_folder(path: Path) -> Path:
    path.mkdir(exist_ok=True)
    shutil.copy(CONFIG, path / "config.yaml")
    shutil.copy(HERE / "random_features.py", path)
    return path


def tables(folder: Path) -> dict[str, bytes]:
    return {path.name: path.read_bytes() for path in (folder / "results/tables").iterdir()}


def finish(folder: Path, expected: dict[str, bytes]) -> str:
    done, how = run(folder), "a plain re-run"
    if done.returncode and "--unlock" in done.stderr:
        run(folder, "--unlock")
        done, how = run(folder), "--unlock, as the message said, and a re-run"
    assert done.returncode == 0, done.stderr
    assert tables(folder) == expected
    assert not list((folder / "results").rglob("*.partial"))
    return f"same tables after {how}"


def kill_after(folder: Path, jobs: int, how: signal.Signals) -> None:
    """Kill the run and its jobs, a moment after it has finished so many jobs."""
    process = psutil.Popen([*COMMAND, "--verbose"], cwd=folder, stderr=subprocess.PIPE, text=True)
    next(line for line in process.stderr if line.startswith(f"{jobs} of "))
    time.sleep(0.02 * (jobs % 8))
    assert process.poll() is None, "the run ended before it was killed"
    family = [process, *process.children(recursive=True)]
    for member in family:
        with suppress(psutil.NoSuchProcess):
            member.send_signal(how)
    process.communicate(timeout=60)
    psutil.wait_procs(family[1:], timeout=60)


def fill_disk(folder: Path, kilobytes: int) -> None:
    """Run with that much room, then make more."""
    subprocess.run(
        ["mount", "-t", "tmpfs", "-o", f"size={kilobytes}k", "tmpfs", folder], check=True
    )
    new_folder(folder)
    assert run(folder).returncode, "the disk did not fill"
    subprocess.run(["mount", "-o", "remount,size=100m", folder], check=True)


def main(work: Path) -> None:
    calm = new_folder(work / "calm")
    assert run(calm).returncode == 0
    expected = tables(calm)
    for jobs in KILLS:
        folder = new_folder(work / f"kill{jobs}")
        how = signal.SIGINT if jobs % 5 == 0 else signal.SIGKILL
        kill_after(folder, jobs, how)
        print(f"{how.name} after {jobs} jobs: {finish(folder, expected)}", flush=True)
    for kilobytes in (150, 400, 1200) if os.geteuid() == 0 else ():
        folder = new_folder(work / f"full{kilobytes}")
        try:
            fill_disk(folder, kilobytes)
            print(f"Disk full at {kilobytes} kB: {finish(folder, expected)}", flush=True)
        finally:
            subprocess.run(["umount", folder])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
