"""A simulated attack, monitored."""

import sys
from dataclasses import replace
from pathlib import Path

from ...blocks.sources.scene_source import scene_source
from ...io.stored.scene_file import load_scene
from ..monitor_setup import build_monitor
from ..outputs.report import free_report_name
from ..session import Session, run_session
from ..settings.flags import Settings
from ..settings.monitor import MonitorSettings
from ..settings.run import OutputSettings, RunSettings

_STORY = (
    "Simulating four antennas: a clean sky, an echo of G12 from 2 to 4 s, false GPS from 5.5 s."
)


class DemoSettings(Settings):
    monitor: MonitorSettings = MonitorSettings()
    outputs: OutputSettings = OutputSettings()


def run(settings: DemoSettings) -> int:
    outputs = settings.outputs
    if outputs.events is None and not sys.stdout.isatty():
        outputs = replace(outputs, events="-")
    scene = load_scene(Path(__file__).with_name("demo_scene.toml"))
    monitor = build_monitor(settings.monitor, scene)
    print(_STORY, file=sys.stderr)
    if outputs.report is None:
        outputs = replace(outputs, report=free_report_name("gnss-integrity-demo"))
    whole = RunSettings(monitor=settings.monitor, outputs=outputs)
    status = run_session(
        Session(whole, scene_source(scene), monitor, scene, "demo", duration_s=scene.duration_s)
    )
    if outputs.report is None:
        print("No report was written, because this folder is read-only.", file=sys.stderr)
    else:
        print(f"The report is in {Path(outputs.report).absolute()}", file=sys.stderr)
    return status
