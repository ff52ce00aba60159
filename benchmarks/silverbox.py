"""Free-run errors of `Auto`, with its defaults, on the Silverbox circuit.

    python benchmarks/silverbox.py SNLS80mV.mat

The data are Wigren and Schoukens's (2013), from nonlinearbenchmark.org. The voltage V1 drives V2.
"""

import time

from bench import data_file, free_run_error

from kernel_ngrc import Auto, read

TRAINING = slice(40_650, 105_712)  # the first 75% of the multisine, which ends at 127,400
TESTS = {
    "The rest of the multisine": slice(105_712, 127_400),
    "The arrow": slice(100, 40_575),
    "The arrow within the training range": slice(100, 32_100),
}


def main() -> None:
    frame = read(data_file(__doc__), columns=["V1", "V2"])
    begin, training = time.perf_counter(), frame.iloc[TRAINING]
    model = Auto().fit(training["V2"], drivers=training["V1"])
    print(model.leaderboard_.to_string(), f"\nSearched in {time.perf_counter() - begin:.0f} s")
    for name, rows in TESTS.items():
        error = free_run_error(model, *frame[["V2", "V1"]].to_numpy()[rows].T)
        print(f"{name}: RMSE {1000 * error:.3f} mV")


if __name__ == "__main__":
    main()
