"""The paper's own values. They feed the comparison table and figure, and nothing else."""

from pathlib import Path

from kernel_ngrc.report.rows import Row


def published(row: Row) -> dict[str, float]:
    """Give those of the paper's row with the same names, by metric."""
    import pandas as pd  # slow to import, and most figures do without it

    table = pd.read_csv(Path(__file__).with_suffix(".csv"), comment="#", index_col=[0, 1])
    return dict(table.reindex([(row.system, row.model)]).iloc[0].dropna())
