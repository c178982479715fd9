"""The part of a run's page that shows what the mitigator did."""

from typing import Any

import numpy as np

from ..mitigation.removals import ACTIONS, View
from ..receiver.array_geometry import steering_vector
from ..receiver.description import Receiver
from ..verdicts.events import Event
from .removal_log import RemovalLog

_DEEPEST_DB, _HIGHEST_DB = -30, 10


def mitigation_section(
    receiver: Receiver, log: RemovalLog, view: View | None, summary: Event
) -> dict[str, Any]:
    """What templates/mitigation.html shows."""
    directions = {
        name: (it["azimuth_deg"], it["elevation_deg"])
        for name, it in summary["satellites"].items()
        if "azimuth_deg" in it
    }
    nulled = view is not None and not {"jammers", "spoofers"}.isdisjoint(view.removed)
    placed = receiver.antenna_positions_m is not None
    return {
        "log": log,
        "actions": ACTIONS,
        "view": view,
        "has_pattern": nulled and placed,
        "calibrated": receiver.channel_gains is not None,
        "plot": view and _plot(receiver, view, directions if nulled and placed else None),
    }


def pattern_db(
    receiver: Receiver, weights: np.ndarray, azimuth_deg: np.ndarray, elevation_deg: np.ndarray
) -> np.ndarray:
    """C/N0 against that of one antenna, by direction."""
    positions_m = receiver.level_positions_m
    assert positions_m is not None
    behind_gains = weights * (1 if receiver.channel_gains is None else receiver.channel_gains)
    steering = steering_vector(
        positions_m, azimuth_deg, elevation_deg, receiver.signal.wavelength_m
    )
    gains = abs(steering @ behind_gains) ** 2 / np.sum(abs(behind_gains) ** 2)
    return 10 * np.log10(gains + 1e-12)


def _plot(receiver: Receiver, view: View, directions: dict[str, tuple] | None) -> str:
    from .plots import BLUE, RED, data_uri, page_figure

    with page_figure(4.0) as figure:
        cells = figure.add_gridspec(1, 5)
        axes = figure.add_subplot(cells[:] if directions is None else cells[:3])
        frequencies_mhz = np.fft.fftshift(
            np.fft.fftfreq(len(view.before), 1e6 / receiver.sample_rate_hz)
        )
        for powers, name, colour in ((view.before, "before", RED), (view.after, "after", BLUE)):
            levels_db = 10 * np.log10(np.fft.fftshift(powers) + 1e-30)
            axes.plot(frequencies_mhz, levels_db, color=colour, label=name)
        usual_db = 10 * np.log10(np.median(view.after) + 1e-30)
        axes.set_ylim(bottom=max(axes.get_ylim()[0], usual_db - 30))
        axes.set(xlabel="Frequency in the samples (MHz)", ylabel="Power (dB)", title="Spectrum")
        axes.legend()
        if directions is not None:
            _draw_pattern(figure.add_subplot(cells[3:], polar=True), receiver, view, directions)
        return data_uri(figure)


def _draw_pattern(axes: Any, receiver: Receiver, view: View, directions: dict[str, tuple]) -> None:
    azimuth_deg, elevation_deg = np.meshgrid(np.arange(0, 361, 2.0), np.arange(0, 91.0))
    gains_db = pattern_db(receiver, view.weights, azimuth_deg, elevation_deg)
    axes.set(theta_zero_location="N", theta_direction=-1, title="Pattern")
    axes.grid(False)
    mesh = axes.pcolormesh(
        np.radians(azimuth_deg),
        90 - elevation_deg,
        gains_db,
        shading="gouraud",
        vmin=_DEEPEST_DB,
        vmax=_HIGHEST_DB,
    )
    for name, (azimuth, elevation) in directions.items():
        place = np.radians(azimuth), 90 - elevation
        axes.plot(*place, "o", color="white", markeredgecolor="black", markersize=4)
        axes.annotate(name, place, xytext=(3, 3), textcoords="offset points", fontsize=7)
    axes.set_xticks(np.radians([0, 90, 180, 270]), ["N", "E", "S", "W"])
    axes.set(ylim=(0, 90), yticks=[])
    axes.figure.colorbar(mesh, ax=axes, label="C/N0 against one antenna (dB)", shrink=0.8)
