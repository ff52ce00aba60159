"""What ends a run: a short table of each system, what went wrong, and what was found."""

from collections import defaultdict
from collections.abc import Iterator

from kernel_ngrc.report.rows import Row, by_system
from kernel_ngrc.report.tables.dynamics import verdict
from kernel_ngrc.report.tables.errors import metric_parts, unit_notes
from kernel_ngrc.report.tables.laws import readable_laws
from kernel_ngrc.report.tables.render import Table
from kernel_ngrc.report.tables.skill import skill_overview
from kernel_ngrc.report.tables.study import study_summary


def _problems(rows: list[Row]) -> Iterator[str]:
    for row in rows:
        measured = row.measured
        title = f"{row.system}, {row.model} ({row.selection})"
        if row.status_remark:
            yield f"{title} {measured['status']}. {measured['reason']}"
        for key in ("repairs", "caution", "future_problem"):
            if measured.get(key):
                yield f"{title}: {measured[key]}"
        if count := measured.get("pulled_back"):
            yield f"{title}: {count} test inputs were pulled back into the kernel's domain."


def _study_problems(rows: list[Row]) -> Iterator[str]:
    """Say how often each model failed or diverged, and why it first did."""
    reasons = defaultdict(list)
    for row in rows:
        if (status := row.measured["status"]) in ("failed", "diverged"):
            reasons[f"{row.system}, {row.label} {status}"].append(row.measured["reason"])
    for title, own in reasons.items():
        yield f"{title} in {len(own)} rows. {own[0]}"


def summarize(rows: list[Row], swept: list[Row]) -> Iterator[str]:
    """Yield the paragraphs to print. Those that are warnings start with that word."""
    singles = [row for row in rows if not row.repeat]
    studied = [row for row in rows if row.repeat]
    if others := [row for row in singles if not row.verified]:
        yield Table([], metric_parts(others, 3), unit_notes(others, 3)).text()
    for group in by_system([row for row in singles if row.verified]):
        yield skill_overview(group).text()
    if 0 < sum(row.repeat == 1 for row in studied) <= 40:
        yield study_summary(studied).text()
    for problem in [*_problems(singles), *_study_problems(studied)]:
        yield f"Warning: {problem}"
    for row in singles:
        if "verdict" in row.choice:
            yield f"{row.system}: take the forecast in {row.folder}. {row.choice['verdict']}"
    yield from readable_laws(singles)
    yield from map(verdict, swept)
