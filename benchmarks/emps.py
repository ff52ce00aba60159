"""The free-run error of `Auto`, with its defaults, on the EMPS positioning stage.

    python benchmarks/emps.py emps_train.csv emps_test.csv

The data are Janot, Gautier and Brunot's (2019), from nonlinearbenchmark.org. A motor's voltage
drives a position, and reaches twice as far in the test as in training.
"""

import argparse

from bench import free_run_error

from kernel_ngrc import Auto, read

GIVEN = 20  # true rows, from which the run starts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("training")
    parser.add_argument("test")
    paths = parser.parse_args()
    training, test = (
        read(path, columns=["position", "voltage"]).to_numpy().T
        for path in (paths.training, paths.test)
    )
    model = Auto().fit(training[0], drivers=training[1])
    print(model.leaderboard_.to_string())
    print(f"RMSE {1000 * free_run_error(model, test[0], test[1], GIVEN):.2f} mm")


if __name__ == "__main__":
    main()
