"""Free-run errors of `Auto`, with its defaults, on the Silverbox circuit.

    python benchmarks/silverbox.py SNLS80mV.mat

The data are Wigren and Schoukens's (2013), from nonlinearbenchmark.org. The voltage V1 drives V2.
"""

import argparse
import time

import numpy as np

from kernel_ngrc import Auto, read

TRAINING = slice(40_650, 105_712)  # the first 75% of the multisine, which ends at 127,400
TESTS = {
    "The rest of the multisine": slice(105_712, 127_400),
    "The arrow": slice(100, 40_575),
    "The arrow within the training range": slice(100, 32_100),
}
GIVEN = 50  # true samples that start each run, and are not scored


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("path")
    frame = read(parser.parse_args().path, columns=["V1", "V2"])
    begin, training = time.perf_counter(), frame.iloc[TRAINING]
    model = Auto().fit(training["V2"], drivers=training["V1"])
    print(model.leaderboard_.to_string(), f"\nSearched in {time.perf_counter() - begin:.0f} s")
    for name, rows in TESTS.items():
        test = frame.iloc[rows]
        given, truth = test["V2"].iloc[:GIVEN], test["V2"].to_numpy()[GIVEN:]
        path = model.forecast(len(truth), history=given, drivers=test["V1"])
        print(f"{name}: RMSE {1000 * np.sqrt(np.mean((path - truth) ** 2)):.3f} mV")


if __name__ == "__main__":
    main()
