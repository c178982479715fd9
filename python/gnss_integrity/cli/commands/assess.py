"""`gnss-integrity assess`: what a monitor design would miss in the threat space."""

import json
import os
import sys
from contextlib import ExitStack
from pathlib import Path

from ...assessment.executor import MOST_JOBS
from ...assessment.results import KIND, assess
from ...assessment.user_sweep import sweep_users
from ...detectors.sqm.designs import PRESETS, MonitorDesign, default_preset
from ...errors import InputError
from ...io.outputs.atomic import atomic_output, is_written_in_place, refuse_overwriting
from ...io.recordings.stored_bytes import file_head
from ...io.stored.design_file import design_from_keys, load_design
from ...limits import check_range
from ...report.assessment import assessment_page, assessment_summary
from ...signals.catalog import DEFAULT_SIGNAL, SIGNALS
from ..progress import progress_bar
from ..settings.flags import Settings, flag, switch

_DEFAULT_NAME = "assessment"
_PAGE_SUFFIXES = (".html", ".htm")


class AssessSettings(Settings):
    design: str | None = flag("design DESIGN.toml", "a design file; see docs/assess.md", nargs="?")
    config: str | None = flag("--config DESIGN.toml", "the same, as an option")
    preset: str | None = flag("--preset NAME", f"{', '.join(PRESETS)} (default: by signal)")
    signal: str | None = flag("--signal NAME", f"{', '.join(SIGNALS)} (default: the design's)")
    # These two are read and checked with the design's keys, which they override.
    sample_rate_hz: float | str | None = flag(
        "--rate HZ", "the sample rate; alone, it selects the preset 'live'", str
    )
    bandwidth_hz: float | str | None = flag(
        "--bandwidth HZ", "two-sided; alone, it selects the preset 'live'", str
    )
    output: str | None = flag(
        "--output FILE.json", f"default {_DEFAULT_NAME}.json; - is stdout", short="-o"
    )
    report: str | None = flag("--report FILE.html", "the page (default: beside the JSON)")
    no_sweep: bool = switch("--no-sweep", "leave out the sweep over users' receivers")
    jobs: int | None = flag("--jobs N", "processes for the sweep (default: one a core)", int)
    scheduler: str | None = flag("--scheduler ADDRESS", "sweep on this dask.distributed cluster")


def _design(settings: AssessSettings) -> MonitorDesign:
    if settings.design is not None and settings.config is not None:
        raise InputError("give the design either as an argument or with --config, not both")
    path = settings.config if settings.design is None else settings.design
    overrides = ("preset", "signal", "sample_rate_hz", "bandwidth_hz")
    keys = {name: value for name, value in settings.keywords().items() if name in overrides}
    if path in PRESETS and "preset" not in keys and not os.path.isfile(path):
        return design_from_keys(keys | {"preset": path})
    if path is not None:
        return load_design(path, keys)
    if keys.keys() <= {"signal"}:
        return default_preset(keys.get("signal", DEFAULT_SIGNAL))
    return design_from_keys({"preset": "live"} | keys)


def _unnamed(path: Path) -> Path:
    """A file that the user did not name may replace only an earlier assessment."""
    if os.path.lexists(path) and KIND.encode() not in file_head(path, 2048).lower():
        raise InputError(
            f"{path} exists and is not an assessment; name the outputs with -o and --report"
        )
    return path


def _outputs(output: str | None, report: str | None) -> tuple[Path | None, Path | None]:
    """The JSON file (None for standard output) and the page (None for none)."""
    if output == "" or report in ("", "-") or os.path.isdir(report or ""):
        raise InputError("-o and --report each need the name of a file")
    page = Path(report) if report else None
    if output == "-":
        return None, page
    if output and page is None and output.lower().endswith(_PAGE_SUFFIXES):
        page, output = Path(output), None
    if output is None:
        beside = page if page and not is_written_in_place(page) else Path(_DEFAULT_NAME)
        data = _unnamed(beside.with_suffix(".json"))
    elif os.path.isdir(output):
        data = _unnamed(Path(output, f"{_DEFAULT_NAME}.json"))
    elif output.endswith(os.sep):
        raise InputError(f"{output}: no such folder")
    else:
        data = Path(output)
    if page is None and not is_written_in_place(data):
        page = _unnamed(data.with_suffix(".html"))
    if page and os.path.realpath(page) == os.path.realpath(data):
        raise InputError(f"the JSON and the page cannot both be written to {page}")
    return data, page


def run(settings: AssessSettings) -> int:
    design = _design(settings)
    if settings.jobs is not None:
        check_range("--jobs", settings.jobs, 1, MOST_JOBS)
    data_path, page_path = _outputs(settings.output, settings.report)
    paths = [path for path in (data_path, page_path) if path]
    for path in paths:
        refuse_overwriting(path, filter(None, [settings.design, settings.config]))

    # The outputs are opened first, so that a wrong folder is refused before the work.
    with ExitStack() as stack:
        files = {path: stack.enter_context(atomic_output(path)) for path in paths}
        show = stack.enter_context(progress_bar("Sweeping users' receivers"))
        users = None
        if not settings.no_sweep:
            users = sweep_users(
                design, jobs=settings.jobs, scheduler=settings.scheduler, progress=show
            )
        show(0, 2, "Testing the threats")
        result = assess(design, users)
        text = json.dumps(result, allow_nan=False) + "\n"
        if data_path:
            files[data_path].write(text.encode())
        if page_path:
            show(1, 2, "Drawing the page")
            files[page_path].write(assessment_page(result).encode(errors="replace"))

    if data_path is None:
        sys.stdout.write(text)
    streamed = data_path is None or any(map(is_written_in_place, paths))
    summary_stream = sys.stderr if streamed else sys.stdout
    summary = assessment_summary(result)
    if paths:
        summary += f"\nWrote {' and '.join(map(str, paths))}"
    encoding = summary_stream.encoding or "utf-8"
    print(summary.encode(encoding, errors="replace").decode(encoding), file=summary_stream)
    return 0
