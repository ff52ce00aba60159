"""State-space models of two rigs: `Auto` from all their rows, and one fit beside jax-sysid's.

python benchmarks/identification.py auto FOLDER
python benchmarks/identification.py peer FOLDER PYTHON

FOLDER has the corpus's rigs. PYTHON is an interpreter with jax-sysid, which pins its own NumPy.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from bench import use_one_thread

from kernel_ngrc import Auto, StateSpaceNGRC
from kernel_ngrc.data.arrays import Array

RIGS = {"wiener_hammerstein": (6, 8), "bouc_wen": (4, 6)}  # states and units
KNOWN = 50  # rows of a test, from which its state is found
PEER_ROWS = 16_000


def records(folder: Path, rig: str) -> tuple[Array, Array]:
    """Return the training record and the test, each with the input and then the output."""
    train, test = (pd.read_csv(folder / f"{rig}_{part}.csv") for part in ("train", "test"))
    return train[["u", "y"]].to_numpy(), test[["u", "y"]].to_numpy()


def ours(model: Auto | StateSpaceNGRC, train: Array, test: Array) -> str:
    began = time.process_time()
    model.fit(train[:, 1], drivers=train[:, 0])
    seconds = time.process_time() - began
    path = model.forecast(len(test) - KNOWN, test[:KNOWN, 1], drivers=test[:, 0])
    return f"RMSE {np.sqrt(np.mean((path - test[KNOWN:, 1]) ** 2)):.3g} in {seconds:.0f} s"


def theirs(python: str, train: Array, test: Array, states: int, units: int) -> str:
    with tempfile.TemporaryDirectory() as folder:
        np.savez(problem := Path(folder, "problem.npz"), train=train, test=test)
        script = Path(__file__).with_name("identification_peer.py")
        command = [python, script, problem, *map(str, (states, units, KNOWN))]
        return subprocess.check_output(command, text=True).splitlines()[-1]


def main() -> None:
    use_one_thread()
    for rig, (states, units) in RIGS.items():
        train, test = records(Path(sys.argv[2]), rig)
        ours(StateSpaceNGRC(iterations=4), train[:200], test[:100])  # which compiles it
        if sys.argv[1] == "auto":
            print(f"{rig}, from {len(train):,} rows: {ours(Auto(), train, test)}", flush=True)
            continue
        train, model = train[:PEER_ROWS], StateSpaceNGRC(states=states, units=units)
        print(f"{rig}: ours has {ours(model, train, test)}", flush=True)
        print(f"{rig}: jax-sysid has {theirs(sys.argv[3], train, test, states, units)}", flush=True)


if __name__ == "__main__":
    main()
