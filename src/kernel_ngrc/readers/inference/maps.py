"""Adds the cells of a gridded variable to a recording. None of them is ever taken for a label."""

from dataclasses import replace

import numpy as np

from kernel_ngrc.data.arrays import Indices
from kernel_ngrc.errors import InputError
from kernel_ngrc.limits import require_size
from kernel_ngrc.readers.inference.codes import is_coded
from kernel_ngrc.readers.options import Options
from kernel_ngrc.readers.recording import ColumnError, Recording
from kernel_ngrc.readers.table import Table


def with_maps(recording: Recording, table: Table, places: Indices, options: Options) -> Recording:
    """Cells that never have a value are masked. Any other variable is used only if it is named."""
    assert table.maps
    grid, maps = table.maps
    maps = maps[np.asarray(table.lines) - 1]
    maps[is_coded(maps, options.codes(grid.name))] = np.nan
    grid = grid._replace(cells=np.isfinite(maps).any(axis=0))
    if not (names := grid.names):
        raise InputError(f"'{grid.name}' has no cell with a value. Check its mask.")
    require_size(len(recording.values), len(names), "path")
    cells, errors = np.full((len(recording.values), len(names)), np.nan), {}
    cells[places] = maps[:, grid.cells]
    if options.missing == "error" and (holes := np.isnan(cells)).any():
        problem = (
            f"{holes.any(axis=0).sum():,} cells of '{grid.name}' lack some values and not others, "
            f"first in row {1 + holes.any(axis=1).argmax()}. Set `missing: interpolate`, which "
            "drops any such rows at the ends."
        )
        error = ColumnError(InputError(problem), int(holes.any(axis=1).argmax()))
        errors = {names[holes.any(axis=0).argmax()]: error}
    return replace(
        recording,
        values=np.hstack([recording.values, cells]),
        names=recording.names + names,
        bundles=recording.bundles | {grid.name: names},
        column_errors=recording.column_errors | errors,
        aside=dict.fromkeys(recording.names, "is no map") | recording.aside,
        grid=grid,
    )
