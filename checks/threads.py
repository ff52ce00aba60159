"""Large exact fits with two BLAS threads, at sizes where OpenBLAS's threaded dsyrk crashes.

Each runs in a process of its own, and must end well. This takes a few minutes and 14 GB.
"""

import os
import subprocess
import sys

PREAMBLE = """
import numpy as np
from kernel_ngrc import GaussianKernel, VolterraKernel
from kernel_ngrc.recurrences.basis import Window
from kernel_ngrc.recurrences.monomials import PolynomialSections
series = np.sin(0.3 * np.arange(40_200)) + np.sin(0.71 * np.arange(40_200))
"""
FIT = "assert abs({}.fit(series[:{n}]).forecast(3) - series[{n} : {n} + 3]).max() < 0.05"
CASES = {
    "dpotrf, 16,500 rows": FIT.format("VolterraKernel(ridge=1e-4)", n=16_601),
    "dpotrf, 24,000 rows": FIT.format("GaussianKernel(ridge=1e-4)", n=24_006),
    "dsyrk, 40,000 rows": (
        "window, times = Window.over((np.arange(100), 1)), np.arange(100, 40_100)\n"
        "assert PolynomialSections.at(series[:, None], window, times, 1).gram()[-1, -1] > 0"
    ),
}


def main() -> None:
    failed = False
    for name, code in CASES.items():
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
        status = subprocess.run([sys.executable, "-c", PREAMBLE + code], env=environment).returncode
        print(f"{name}: {'ok' if status == 0 else f'exit status {status}'}", flush=True)
        failed |= status != 0
    sys.exit(failed)


if __name__ == "__main__":
    main()
