"""Puts the state of a satellite, and of the whole monitor, into words."""

from enum import Enum

import numpy as np

from ..conditioning.interval import tracked
from ..io.outputs.judged_time import LEAST_JUDGED_SHARE
from ..receiver.channel_table import ChannelTable
from .history import History

_LONGEST_SILENCE_S = 3.0
_MOST_NAMES = 4


class Level(Enum):
    UNKNOWN = "unknown"
    CLEAN = "clean"
    SUSPECT = "suspect"
    ALARM = "alarm"


def satellite_state(satellite: np.void, judged_shares: np.ndarray) -> tuple[Level, str]:
    if satellite["cause"]:
        return Level.ALARM, _spelt(satellite["cause"])
    if satellite["alarm"].any():
        return Level.SUSPECT, "suspect"
    share = judged_shares[satellite["channel"]]
    if share >= LEAST_JUDGED_SHARE:
        return Level.CLEAN, "clean"
    return Level.UNKNOWN, "partly judged" if share else "not judged"


def overall_state(history: History, table: ChannelTable) -> tuple[Level, str]:
    """A stream that has stopped is never shown as a clean sky."""
    if history.fault:
        return Level.ALARM, f"FAULT: {history.fault}"
    if history.latest is None:
        return Level.UNKNOWN, "ENDED without samples" if history.ended else "WAITING for samples"
    level, text = _sky_state(history.latest, history.judged_shares(), table)
    if history.ended:
        return level if level is Level.ALARM else Level.UNKNOWN, f"ENDED. Last state was {text}"
    if history.silent_s > _LONGEST_SILENCE_S:
        return Level.SUSPECT, f"NO SAMPLES for {history.silent_s:.0f} s. Last state was {text}"
    return level, text


def _sky_state(
    status: np.void, judged_shares: np.ndarray, table: ChannelTable
) -> tuple[Level, str]:
    satellites = tracked(status)
    causes = {*satellites["cause"], *status["sky"]["cause"].split(b",")} - {b""}
    findings = []
    for cause in sorted(causes, reverse=True):
        channels = sorted(satellites["channel"][satellites["cause"] == cause])
        names = ", ".join(map(table.name, channels))
        where = (
            f"{len(set(map(table.satellite, channels)))} satellites"
            if len(channels) > _MOST_NAMES
            else names
        )
        findings.append(f"{_spelt(cause)} on {where}" if channels else _spelt(cause))
    if findings:
        return Level.ALARM, "ALARM: " + "; ".join(findings)
    if satellites["alarm"].any() or status["sky"]["alarm"].any():
        return Level.SUSPECT, "SUSPECT: a detector has alarmed, and no cause is named yet"
    if judged := len(
        set(map(table.satellite, np.flatnonzero(judged_shares >= LEAST_JUDGED_SHARE)))
    ):
        return Level.CLEAN, f"CLEAN: {judged} satellite{'s' * (judged > 1)} monitored"
    if judged_shares.any():
        return Level.UNKNOWN, "UNMONITORED: the sky was judged for too little of the last seconds"
    return Level.UNKNOWN, "UNMONITORED: the sky cannot be judged"


def _spelt(cause: bytes) -> str:
    return cause.decode().replace("_", " ")
