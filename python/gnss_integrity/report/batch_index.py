"""The recordings of a batch, ranked: as a page, a CSV table and JSON."""

import csv
import io
import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field, fields

from ..verdicts.causes import CAUSES
from .page import render_page

KIND = "gnss-integrity batch index"
VERSION = 1
# What needs a look comes first: silence is not health.
VERDICTS = ("alarm", "failed", "not run", "unmonitored", "clean")


@dataclass
class Entry:
    recording: str
    verdict: str
    causes: list[str] = field(default_factory=list)
    alarm_s: float | None = None
    duration_s: float | None = None
    satellites: int | None = None
    alarmed_satellites: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    message: str = ""
    report: str = ""
    events: str = ""
    coverage: float | None = None
    range_error_m: float | None = None


def ranked(entries: Iterable[Entry]) -> list[Entry]:
    def key(entry: Entry) -> tuple:
        gravity = max(map(CAUSES.index, entry.causes), default=0)
        return VERDICTS.index(entry.verdict), -gravity, -(entry.alarm_s or 0), entry.recording

    return sorted(entries, key=key)


def index_page(entries: Sequence[Entry], common_folder: str) -> str:
    counts = {name: sum(entry.verdict == name for entry in entries) for name in VERDICTS}
    return render_page(
        "batch.html", kind=KIND, entries=entries, counts=counts, folder=common_folder
    )


def index_json(entries: Sequence[Entry]) -> str:
    content = {"kind": KIND, "version": VERSION, "recordings": list(map(asdict, entries))}
    return json.dumps(content, indent=1) + "\n"


def index_csv(entries: Sequence[Entry]) -> str:
    text = io.StringIO()
    table = csv.writer(text)
    table.writerow(["rank", *(column.name for column in fields(Entry))])
    for rank, entry in enumerate(entries, start=1):
        table.writerow([rank, *map(_cell, asdict(entry).values())])
    return text.getvalue()


def _cell(value: object) -> object:
    """A spreadsheet would run text that starts like a formula, and may split at semicolons."""
    if isinstance(value, list):
        return " ".join(value)
    if isinstance(value, str):
        return re.sub(r"""(^|;)(?=[\s"]*[-=+@])""", r"\1'", value)
    return value
