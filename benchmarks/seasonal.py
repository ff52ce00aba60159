"""`Auto` beside statsforecast's AutoETS and AutoTheta, on seasonal series.

    python benchmarks/seasonal.py monash_sample.csv

The file has the columns unique_id, ds and y, for series from the Monash archive (Godahewa et al.,
2021). Each is fitted on its first 80%, and forecast from eight later origins without refitting. A
figure is the MAE over that of repeating the last season. Only the peers are told the season.

statsforecast needs an older pandas than the pins: install it and this package into a fresh venv.
"""

from functools import partial
from statistics import geometric_mean

import numpy as np
import pandas as pd
from bench import data_file
from statsforecast.models import AutoETS, AutoTheta

from kernel_ngrc import Auto
from kernel_ngrc.data.arrays import Array

COLLECTIONS = {"tourism": (12, 12), "m4_hourly": (24, 48), "nn5": (7, 28)}  # season and horizon
ORIGINS = 8


def measure(series: Array, season: int, horizon: int) -> dict[str, float]:
    training = series[: int(0.8 * len(series))]
    origins = np.linspace(len(training), len(series) - horizon, ORIGINS).astype(int)
    pasts, truth = [series[:o] for o in origins], series[origins[:, None] + np.arange(horizon)]
    naive = np.abs([np.resize(past[-season:], horizon) for past in pasts] - truth).mean()

    model = Auto().fit(training)
    paths = {"Auto": list(map(partial(model.forecast, horizon), pasts))}
    for kind in (AutoETS, AutoTheta):
        peer = kind(season_length=season).fit(training)
        paths[kind.__name__] = [peer.forward(past, horizon)["mean"] for past in pasts]
    lower, upper = np.stack([model.interval(horizon, history=past) for past in pasts], axis=1)
    ratios = {name: np.abs(own - truth).mean() / naive for name, own in paths.items()}
    return ratios | {"covered": ((lower <= truth) & (truth <= upper)).mean()}


def main() -> None:
    rows = {
        name: measure(rows["y"].to_numpy(float), *COLLECTIONS[str(name).rsplit("_", 1)[0]])
        for name, rows in pd.read_csv(data_file(__doc__)).groupby("unique_id")
    }
    table = pd.DataFrame(rows).T
    ratios = table.drop(columns="covered")
    summary = pd.DataFrame({"geometric mean": ratios.apply(geometric_mean), "worst": ratios.max()})
    print(table.round(3), summary.T.round(3), sep="\n")
    print(f"90% intervals cover {table['covered'].mean():.1%}.")


if __name__ == "__main__":
    main()
