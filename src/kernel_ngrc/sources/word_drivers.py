"""Drivers that a file gives as words. `frames/categories.py` does the same for a DataFrame."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kernel_ngrc.frames.categories import indicators, require_known, vocabulary
from kernel_ngrc.readers.recording import SPELT_OUT, Recording


def _with_indicators(recording: Recording, name: str, words: list[str]) -> Recording:
    cells = recording.words[name]
    columns = indicators(name, cells, words)
    values = np.where([cell is None for cell in cells], np.nan, list(columns.values())).T
    return replace(
        recording,
        values=np.hstack([recording.values, values]),
        names=[*recording.names, *columns],
        bundles=recording.bundles | {name: list(columns)},
        aside=recording.aside | {name: SPELT_OUT},
    )


def _cells(recordings: list[Recording], name: str) -> set[str]:
    return {cell for recording in recordings for cell in recording.words[name]} - {None}


def _worded(recordings: list[Recording], drivers: Sequence[str]) -> list[str]:
    return [name for name in drivers if all(name in recording.words for recording in recordings)]


def spell_out(recordings: list[Recording], drivers: Sequence[str]) -> list[Recording]:
    """Add a column of 0 and 1 for each word of a driver. The driver's name then means them all."""
    for name in _worded(recordings, drivers):
        if name not in recordings[0].bundles:
            words = vocabulary(name, _cells(recordings, name))
            recordings = [_with_indicators(recording, name, words) for recording in recordings]
    return recordings


def require_trained(recordings: list[Recording], drivers: Sequence[str], stops: list[int]) -> None:
    """Refuse a word that no training row has. Each recording trains on the rows before its stop."""
    for name in _worded(recordings, drivers):
        trained = {
            cell
            for own, stop in zip(recordings, stops, strict=True)
            for cell in own.words[name][:stop]
        }
        require_known(name, _cells(recordings, name), trained - {None})
