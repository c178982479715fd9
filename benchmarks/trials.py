"""What the studies of the whole flowgraph share."""

import argparse
import resource
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from gnuradio import gnss_integrity, gr
from gnuradio.gnss_integrity.assessment.executor import map_unordered
from gnuradio.gnss_integrity.blocks.runtime.python_block import WORK_DONE
from gnuradio.gnss_integrity.blocks.runtime.runner import run_flowgraph
from gnuradio.gnss_integrity.blocks.sinks.item_sink import ItemSink
from scipy import special


def study_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, help="local processes (default: one a core)")
    parser.add_argument("--scheduler", help="address of a Dask scheduler")
    return parser


def run_all(
    trial: Callable[[Any], Any], items: Iterable[Any], arguments: argparse.Namespace
) -> list[Any]:
    """The results in the order of the items."""
    outcomes = []
    for outcome in map_unordered(
        trial, list(items), jobs=arguments.jobs, scheduler=arguments.scheduler
    ):
        if outcome.error:
            raise RuntimeError(f"trial {outcome.item} failed: {outcome.error}")
        outcomes.append(outcome)
    return [outcome.value for outcome in sorted(outcomes, key=lambda outcome: outcome.index)]


def uninformed_receiver(scene: Any, **known: Any) -> Any:
    """Knows the rate and the IF, but neither the filter nor the antenna positions."""
    return gnss_integrity.receiver_for(scene, bandwidth_hz=None, antenna_positions_m=None, **known)


class _StoppableScene(gnss_integrity.scene_source):
    stopped = False

    def work(self, input_items: list[Any], output_items: list[Any]) -> int:
        return WORK_DONE if self.stopped else super().work(input_items, output_items)


def monitored(
    keys: dict[str, Any],
    *settings: dict[str, Any],
    until: Callable[[dict[str, Any]], bool] = lambda event: False,
    known: dict[str, Any] | None = None,
    on_status: Callable[[Any], None] | None = None,
) -> list[list[dict[str, Any]]]:
    """The events of one scene through a whole monitor for each of the settings.

    The scene ends soon after an event that `until` accepts; how soon depends on the load. `known`
    are further keywords of the receiver, and `on_status` is given the first monitor's status items.
    """
    scene, flowgraph = gnss_integrity.scene_from_dict(keys), gr.top_block()
    source, receiver = _StoppableScene(scene), uninformed_receiver(scene, **known or {})
    logs: list[list[dict[str, Any]]] = [[] for _ in settings]

    def note(log: list[dict[str, Any]], event: dict[str, Any]) -> None:
        log.append(event)
        if until(event):
            source.stopped = True

    monitors = [
        gnss_integrity.integrity_monitor(receiver, on_event=partial(note, log), **options)
        for log, options in zip(logs, settings, strict=True)
    ]
    for monitor in monitors:
        for antenna in range(receiver.input_count):
            flowgraph.connect((source, antenna), (monitor, antenna))
    if on_status:
        sink = ItemSink("status", gnss_integrity.status_dtype(receiver), on_status)
        flowgraph.connect(monitors[0], sink)
    run_flowgraph(flowgraph, [source, *monitors])
    return logs


def resident_mb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 1e6


def poisson_interval(count: int) -> tuple[float, float]:
    """The exact 95 % interval of a Poisson mean."""
    return float(special.gammaincinv(count, 0.025)) if count else 0.0, float(
        special.gammaincinv(count + 1, 0.975)
    )


def binomial_interval(hits: int, trials: int) -> tuple[float, float]:
    """The exact 95 % interval of a probability."""
    return (
        float(special.betaincinv(hits, trials - hits + 1, 0.025)) if hits else 0.0,
        float(special.betaincinv(hits + 1, trials - hits, 0.975)) if hits < trials else 1.0,
    )


def print_table(headings: list[str], rows: Iterable[Iterable[object]]) -> None:
    """As Markdown, ready for the docs."""
    for row in (headings, ["---"] * len(headings), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print()
