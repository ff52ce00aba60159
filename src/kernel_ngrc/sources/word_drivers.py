"""Drivers that a file gives as words. `frames/categories.py` does the same for a DataFrame."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kernel_ngrc.frames.categories import indicators, require_known, vocabulary
from kernel_ngrc.readers.recording import SPELT_OUT, Recording


def _with_indicators(recording: Recording, name: str, words: list[str]) -> Recording:
    places, cells = recording.words[name]
    columns = indicators(name, cells, words)
    values = np.full((len(recording.values), len(columns)), np.nan)
    values[places] = np.transpose(list(columns.values()))
    return replace(
        recording,
        values=np.hstack([recording.values, values]),
        names=[*recording.names, *columns],
        bundles=recording.bundles | {name: list(columns)},
        aside=recording.aside | {name: SPELT_OUT},
    )


def _worded(recordings: list[Recording], drivers: Sequence[str]) -> list[str]:
    return [name for name in drivers if all(name in recording.words for recording in recordings)]


def spell_out(recordings: list[Recording], drivers: Sequence[str]) -> list[Recording]:
    """Add a column of 0 and 1 for each word of a driver. The driver's name then means them all."""
    for name in _worded(recordings, drivers):
        if name not in recordings[0].bundles:
            words = vocabulary(
                name, [cell for recording in recordings for cell in recording.words[name].cells]
            )
            recordings = [_with_indicators(recording, name, words) for recording in recordings]
    return recordings


def require_trained(recordings: list[Recording], drivers: Sequence[str], stops: list[int]) -> None:
    """Refuse a word that no training row has. Each recording trains on the rows before its stop."""
    for name in _worded(recordings, drivers):
        columns = [recording.words[name] for recording in recordings]
        trained = {
            cell
            for (places, cells), stop in zip(columns, stops, strict=True)
            for place, cell in zip(places, cells, strict=True)
            if place < stop
        }
        require_known(name, [cell for column in columns for cell in column.cells], sorted(trained))
