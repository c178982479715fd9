"""A simulated attack, monitored."""

import argparse
import sys
from pathlib import Path

from ...blocks.sources.scene_source import scene_source
from ...io.stored.scene_file import load_scene
from ..options.config import apply_config
from ..options.monitor_options import add_monitor_arguments, monitor_from_arguments
from ..outputs.report import free_report_name
from ..session import Session, add_output_arguments, run_session

_STORY = (
    "Simulating four antennas: a clean sky, an echo of G12 from 2 to 4 s, a spoofer from 5.5 s."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_monitor_arguments(parser)
    add_output_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    apply_config(arguments)
    if arguments.events is None and not sys.stdout.isatty():
        arguments.events = "-"
    scene = load_scene(Path(__file__).with_name("demo_scene.toml"))
    monitor = monitor_from_arguments(arguments, scene)
    print(_STORY, file=sys.stderr)
    if arguments.report is None:
        arguments.report = free_report_name("gnss-integrity-demo")
    status = run_session(
        Session(arguments, scene_source(scene), monitor, scene, "demo", duration_s=scene.duration_s)
    )
    if arguments.report is None:
        print("No report was written, because this folder is read-only.", file=sys.stderr)
    else:
        print(f"The report is in {Path(arguments.report).absolute()}", file=sys.stderr)
    return status
