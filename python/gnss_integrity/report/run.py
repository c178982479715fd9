"""A run of the monitor as a page."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..io.outputs.event_text import place_text, subject_text, trust_text, verdict_sentence
from ..io.outputs.judged_time import judged_share, satellite_result
from ..receiver.description import Receiver
from ..verdicts.events import COVERAGE_CODE, Event
from .alarm_log import alarm_channel
from .history import SKY_ROW, History
from .page import render_page
from .unseen import signal_list, unseen

KIND = "gnss-integrity run report"

_DETECTOR_TEXTS = {
    "sam": "the peak's slopes are unequal, or their balance moves",
    "shape_residual": "the peak differs from the one that the other satellites predict",
    "sqm_ratio": "ratios of the peak's taps shift as an evil waveform would shift them",
    "sqm2b": "the peak is deformed at the taps of a ground monitor's design",
    "sphericity": "power beside the peak comes from one direction",
    "rank_one": "a second signal arrives from another direction, at another delay",
    "direction_change": "the signal's direction has jumped",
    "code_carrier": "the code has left its carrier",
    "array_glrt": "several satellites come from one direction",
    "second_peak": "satellites appear twice in a search",
    "power": "a jammer lowers every C/N0, or a second signal lifts the levels or makes them beat",
    "interference": "the samples hold a jammer's tones, sweeps, pulses or noise",
    "noise_floor": "the signals make up nearly all of the input's power",
    "reacquisition": "satellites return from an outage at other ranges or Dopplers than predicted",
    "raim": "a satellite's range disagrees with the fix of the others",
    "position_time": "the fix or its time jumps, or is out of the tolerance given for it",
    "navigation_message": "a satellite's time, ephemeris or place in the sky cannot be true",
    "cross_check": "GPS and Galileo, or L1 and L5, disagree, or one moves without the other",
}


def run_page(
    history: History,
    summary: Event,
    *,
    title: str,
    du_db: float,
    settings: Mapping[str, str],
    mitigation: Mapping[str, Any] | None = None,
) -> str:
    """`settings` are shown after the receiver's own."""
    from .run_plots import RunPlots

    table = history.channels
    alarms = history.alarms.intervals(summary["time_s"])
    named = {alarm_channel(alarm, table) for alarm in alarms}
    for name, record in summary["satellites"].items():
        named.update((name, signal) for signal in record.get("signals", [table.signal(1)]))
    rows = {SKY_ROW: "sky"} | {
        row: table.name(row)
        for row in range(1, table.count + 1)
        if (table.satellite(row), table.signal(row)) in named
        or np.isfinite(history.state.high[:, row]).any()
    }
    return render_page(
        "run.html",
        kind=KIND,
        title=title,
        summary=summary,
        sentence=verdict_sentence(summary),
        history=history,
        signals=signal_list(history.receiver),
        subject=subject_text,
        position=(it := summary.get("position"))
        and it | {"place": place_text(it), "trust": trust_text(it)},
        alarms=alarms,
        mitigation=mitigation,
        notes={key: event for key, event in history.notes.items() if key[0] != COVERAGE_CODE},
        satellites=_satellite_rows(history, summary, rows),
        directions={
            name: (it["azimuth_deg"], it["elevation_deg"])
            for name, it in summary["satellites"].items()
            if "azimuth_deg" in it
        },
        alarmed={name for name, it in summary["satellites"].items() if it["causes"]},
        plots=RunPlots(history, rows) if history.time_s else None,
        detectors={name: _DETECTOR_TEXTS.get(name, "") for name in history.detectors},
        unseen=unseen(history, summary, du_db),
        settings=_receiver_settings(history.receiver) | dict(settings),
    )


def _satellite_rows(history: History, summary: Event, rows: dict[int, str]) -> list[dict[str, Any]]:
    highest = np.fmax.reduce(history.threshold_share.high)
    table = []
    satellites = {row: history.channels.satellite(row) for row in rows if row != SKY_ROW}
    for name in dict.fromkeys(satellites.values()):
        if record := summary["satellites"].get(name):
            own = highest[[row for row in satellites if satellites[row] == name]]
            shares = np.nan_to_num(np.fmax.reduce(own), nan=-np.inf)
            column = int(shares.argmax()) if np.isfinite(shares).any() else None
            table.append(
                record
                | {
                    "name": name,
                    "result": satellite_result(summary, record),
                    "judged_share": judged_share(summary, record),
                    "range_error_m": record.get("range_error_m"),
                    "share": None if column is None else max(float(shares[column]), 0.0),
                    "detector": history.detectors[column]
                    if column is not None and shares[column] > 0
                    else "",
                }
            )
    return table


def _receiver_settings(receiver: Receiver) -> dict[str, str]:
    taps, positions = receiver.taps_chips, receiver.antenna_positions_m
    antennas = str(receiver.antennas)
    if positions is not None:
        places = "; ".join(", ".join(f"{value:.4g}" for value in row) for row in positions)
        antennas += f" (east, north, up in metres: {places})"
    return {
        "Signal": signal_list(receiver),
        "Samples": "; ".join(
            f"{'real' if it.real_samples else 'complex'}, {it.sample_rate_hz / 1e6:.9g} Msps, "
            f"IF {it.if_hz / 1e6:.9g} MHz, {it.bandwidth_hz / 1e6:.4g} MHz wide"
            for it, *_ in receiver.bands
        ),
        "Antennas": antennas,
        "Correlators": f"{len(taps)} taps from {taps[0]:g} to {taps[-1]:g} chips, "
        f"for up to {sum(it.slots for it in receiver.families)} satellites",
    }
