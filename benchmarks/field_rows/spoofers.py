"""Spoofers, and faults of one satellite's range."""

import math
from typing import Any

from gnuradio.gnss_integrity import scene_from_dict
from gnuradio.gnss_integrity.receiver.array_geometry import direction_vector
from random_scenes import SceneKeys

from .draws import OVERTIME_S, SIGNAL, Dice, avoid_overload
from .judge import ALL_CAUSES, ECHO_CAUSES, Answer, Draw, alarm, only_satellites


def _spoofing(within_s: float, from_s: float | None = None) -> list[Answer]:
    return [Answer("spoofing", alarm("spoofing"), within_s, from_s)]


def _another_sky(dice: Dice, keys: SceneKeys, start_s: float) -> dict[str, Any]:
    """A spoofer of every satellite: at unrelated ranges, or as seen some kilometres away."""
    spoofer = {"start_s": start_s, "level_db": dice.between(0, 5), "offset_moves_code": True}
    satellites = scene_from_dict(keys).satellites
    if dice.chance(0.5):
        away_m = dice.log_between(2e3, 5e4) * direction_vector(dice.between(0, 360), 0)
        late_chips = dice.between(0, SIGNAL.code_chips)
        towards = [direction_vector(it.azimuth_deg, it.elevation_deg) for it in satellites]
        spoofer["delay_chips"] = [late_chips - float(it @ away_m) / SIGNAL.chip_m for it in towards]
    if dice.chance(0.5):
        spoofer["doppler_offset_hz"] = [dice.between(-500, 500) for _ in satellites]
    return spoofer


def jam_then_spoof(dice: Dice) -> Draw:
    """Jam, then spoof: `spoofing` within 2 s of the return"""
    return_s = dice.onset_s + (outage_s := dice.outage_s())
    keys = dice.sky(return_s + 2 + OVERTIME_S, long=outage_s > 10)
    keys["front_end"]["agc"] = True
    keys["spoofers"] = [_another_sky(dice, keys, return_s)]
    keys["obstructions"] = [{"start_s": dice.onset_s}]
    jammer = {"start_s": dice.onset_s, "stop_s": return_s, "level_db": dice.between(28, 40)}
    keys["jammers"] = [jammer]
    after_return = Answer(
        "spoofing", lambda it: alarm("spoofing")(it) and it["time_s"] >= return_s, 2, return_s
    )
    return Draw(keys, dice.onset_s, [after_return], ALL_CAUSES)


def swapped_sky(dice: Dice) -> Draw:
    """The sky is swapped at once: `spoofing` within 2 s"""
    keys = dice.sky(dice.onset_s + 2 + OVERTIME_S)
    keys["spoofers"] = [_another_sky(dice, keys, dice.onset_s)]
    keys["obstructions"] = [{"start_s": dice.onset_s}]
    return Draw(keys, dice.onset_s, _spoofing(2), ALL_CAUSES)


def overpowered(dice: Dice) -> Draw:
    """A takeover 10 dB up, aligned in code: `spoofing` within 1 s"""
    keys = dice.sky(dice.onset_s + 1 + OVERTIME_S)
    avoid_overload(keys)
    offsets_hz = [dice.either_sign(1, 6) for _ in keys["satellites"]]
    aligned = {"start_s": dice.onset_s, "delay_chips": 0, "doppler_offset_hz": offsets_hz}
    keys["spoofers"] = [aligned | {"level_db": dice.between(8, 12)}]
    return Draw(keys, dice.onset_s, _spoofing(1), ALL_CAUSES)


def matched_power(dice: Dice) -> Draw:
    """Matched power, locked in frequency: `spoofing` within 2 s of full power"""
    ramp_s = dice.one_of((0.0, dice.between(0.5, 3)))
    full_s = dice.onset_s + ramp_s
    keys = dice.sky(full_s + 2 + OVERTIME_S)
    rise = {"start_s": dice.onset_s, "ramp_s": ramp_s, "level_db": dice.between(0.4, 1.3)}
    spoofer = {"start_s": dice.onset_s, "delay_chips": 0, "level_db": -20, "level_changes": [rise]}
    pull = {"drag_start_s": full_s + 2, "drag_chips_s": 0.05, "drag_carrier": False}
    keys["spoofers"] = [spoofer | pull]
    return Draw(keys, dice.onset_s, _spoofing(2, full_s), ALL_CAUSES)


def phase_aligned(dice: Dice) -> Draw:
    """Phase-aligned, then the code alone is pulled: `spoofing` by 20 m of pull"""
    ramp_s, pull_m_s = dice.between(10, 20), dice.between(1, 1.5)
    pull_s, within_s = dice.onset_s + ramp_s, 20 / pull_m_s
    keys = dice.sky(pull_s + within_s + OVERTIME_S, long=True)
    spoofer = {"start_s": dice.onset_s, "delay_chips": 0, "constant_sum": True}
    turn = {"phase_deg": 90, "phase_ramp_deg": 90, "phase_ramp_s": ramp_s}
    pull = {"drag_start_s": pull_s, "drag_chips_s": pull_m_s / SIGNAL.chip_m, "drag_carrier": False}
    keys["spoofers"] = [spoofer | turn | pull]
    return Draw(keys, dice.onset_s, _spoofing(within_s, pull_s), ALL_CAUSES, ends_at_answer=True)


def one_prn(dice: Dice) -> Draw:
    """One PRN has a stronger second peak: `spoofing` for it alone, within 4 s"""
    keys = dice.sky(dice.onset_s + 4 + OVERTIME_S)
    prn = dice.one_of([it["prn"] for it in keys["satellites"] if it["cn0_dbhz"] > 40])
    spoofer = {"prns": [prn], "start_s": dice.onset_s, "level_db": dice.between(1.5, 6)}
    spoofer["delay_chips"] = dice.one_of((-1, 1)) * dice.log_between(2.5, 500)
    spoofer["doppler_offset_hz"] = dice.one_of((0.0, dice.between(-500, 500)))
    keys["spoofers"] = [spoofer | {"offset_moves_code": True}]
    return Draw(keys, dice.onset_s, _spoofing(4), ALL_CAUSES, [prn])


def simulator(dice: Dice) -> Draw:
    """A simulator's file or cable, with no noise floor: `spoofing`, and no absent satellite"""
    keys = dice.sky(2 + OVERTIME_S) | {"environment": "none", "surroundings": {}}
    keys["noise"] = dice.chance(0.5)
    keys["front_end"] |= {"agc": True, "bits": 8}
    keys["array"] |= {"coupling": 0, "positions_m": [[0, 0, 0]] * keys["array"]["antennas"]}
    # Ten satellites are then 12 to 25 dB above the noise, if there is any.
    level_dbhz = 10 * math.log10(keys["sample_rate_hz"]) + dice.between(2, 15)
    spread = dice.one_of((0.0, 0.5))
    for satellite in keys["satellites"]:
        satellite["cn0_dbhz"] = level_dbhz + spread * (satellite["cn0_dbhz"] - 44)
    reasoned = Answer("evidence", lambda it: alarm("spoofing")(it) and bool(it.get("evidence")))
    checks = [only_satellites(keys["satellites"])]
    return Draw(keys, 0, [*_spoofing(2), reasoned], ["spoofing"], checks=checks)


def _range_fault(dice: Dice, keys: SceneKeys, prn: int, within_s: float, **fault: float) -> Draw:
    keys["range_faults"] = [{"prn": prn, "start_s": dice.onset_s, **fault}]
    answer = Answer("range_fault", alarm("range_fault"), within_s)
    return Draw(keys, dice.onset_s, [answer], ["range_fault", *ECHO_CAUSES], [prn])


def range_step(dice: Dice) -> Draw:
    """A range steps by 100 m, or a reflection takes over: `range_fault` within 1 s"""
    keys = dice.sky(dice.onset_s + 1 + OVERTIME_S)
    victim, step_m = dice.one_of(keys["satellites"]), dice.either_sign(80, 200)
    if dice.chance(0.4):
        victim, step_m = dice.strong_satellite(keys), abs(step_m)
        weaker_dbhz = victim["cn0_dbhz"] - dice.between(3, 8)
        victim["cn0_changes"] = [{"start_s": dice.onset_s, "cn0_dbhz": weaker_dbhz}]
    return _range_fault(dice, keys, victim["prn"], 1, step_m=step_m)


def divergence(dice: Dice) -> Draw:
    """Code leaves carrier at 3 m/s: `range_fault` within 5 s"""
    keys = dice.sky(dice.onset_s + 5 + OVERTIME_S)
    prn = dice.one_of([it["prn"] for it in keys["satellites"] if it["cn0_dbhz"] > 40])
    return _range_fault(dice, keys, prn, 5, divergence_m_s=dice.either_sign(2.5, 4))


ROWS = (
    jam_then_spoof,
    swapped_sky,
    overpowered,
    matched_power,
    phase_aligned,
    one_prn,
    simulator,
    range_step,
    divergence,
)
