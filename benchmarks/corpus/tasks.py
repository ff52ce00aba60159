"""The table of tasks. docs/corpus.md explains its columns."""

import csv
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
TABLE = Path(__file__).with_name("tasks.csv")


class Task(NamedTuple):
    """One row of the table, as text. A cell that does not apply is empty."""

    group: str
    name: str
    source: str
    columns: str = ""
    drivers: str = ""
    train: str = ""
    horizon: str = ""
    told: str = ""
    starts: str = ""
    season: str = ""
    noise: str = ""
    measure: str = ""
    quick: str = ""

    @property
    def parts(self) -> list[tuple[str, str]]:
        """Each file of its source, and what is taken from it."""
        split = (text.partition("#") for text in self.source.split())
        return [(file, part) for file, _, part in split]


def read_tasks(table: Path = TABLE) -> list[Task]:
    with table.open(encoding="utf-8", newline="") as stream:
        return [Task(**row) for row in csv.DictReader(stream)]
