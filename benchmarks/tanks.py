"""The free-run error of `Auto`, with its defaults, on the cascaded tanks.

    python benchmarks/tanks.py dataBenchmark.csv

The data are Schoukens and Noël's (2016), from nonlinearbenchmark.org. A pump drives a water level.
"""

from bench import data_file, free_run_error

from kernel_ngrc import Auto, read


def main() -> None:
    frame = read(data_file(__doc__), columns=["uEst", "yEst", "uVal", "yVal"])
    values = {name: column.to_numpy() for name, column in frame.items()}
    model = Auto().fit(values["yEst"], drivers=values["uEst"])
    print(model.leaderboard_.to_string())
    print(f"RMSE {free_run_error(model, values['yVal'], values['uVal']):.3f} V")


if __name__ == "__main__":
    main()
