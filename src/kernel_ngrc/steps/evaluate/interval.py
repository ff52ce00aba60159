"""The `interval` step."""

import numpy as np

from kernel_ngrc.data.arrays import Array, part
from kernel_ngrc.data.clock import Clock
from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.metrics.intervals import Spread
from kernel_ngrc.steps.evaluate.run_files import write_forecast
from kernel_ngrc.storage.files import PathLike


def write_interval(
    path: PathLike,
    data: Dataset,
    clocks: dict[str, Clock],
    forecast: Array,
    spread: Spread | None,
    level: float,
    ahead: bool = False,
) -> None:
    """Write bounds as a forecast is written, with two columns for each variable.

    A model that failed has no `spread`. A forecast that is `ahead` follows all the rows.
    """
    paths = part(forecast, [len(clock.times) for clock in clocks.values()])
    pasts = {s.trajectory.name: (s.trajectory if ahead else s.past).series for s in data.splits}
    bounds = (
        spread.after(pasts[name], path, level) if spread else (path, path)
        for name, path in zip(clocks, paths, strict=True)
    )
    names = [f"{name}_{side}" for name in data.names for side in ("lower", "upper")]
    write_forecast(
        path, data, clocks, [np.dstack(list(b)).reshape(-1, len(names)) for b in bounds], names
    )
