"""future.nc: the forecast of a gridded variable, with its coordinates and any bounds."""

from collections.abc import Sequence

import numpy as np

from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.steps.evaluate.hindcasts import write_maps
from kernel_ngrc.steps.evaluate.run_files import future_clocks, read_forecast
from kernel_ngrc.storage.files import PathLike


def write_future_maps(
    path: PathLike, data: Dataset, future: PathLike, intervals: Sequence[PathLike]
) -> None:
    assert data.grid
    cells, name = len(data.names), data.grid.name
    values = {name: read_forecast(future, cells)}
    for interval in intervals:
        bounds = read_forecast(interval, 2 * cells)
        values |= {f"{name}_lower": bounds[:, ::2], f"{name}_upper": bounds[:, 1::2]}
    clocks = future_clocks(data, len(values[name]) // len(data.splits))
    variables = [
        {
            key: data.grid.labelled(np.split(own, len(clocks))[place], {clock.name: clock.times})
            for key, own in values.items()
        }
        for place, clock in enumerate(clocks.values())
    ]
    write_maps(path, variables, list(clocks))
