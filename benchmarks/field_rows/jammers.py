"""Jammers."""

import math
from typing import Any

from random_scenes import SceneKeys

from .draws import (
    OVERTIME_S,
    PROMPT_S,
    SIGNAL,
    Dice,
    avoid_overload,
    bandwidth_hz,
    leave_headroom,
    strongest,
)
from .judge import (
    Answer,
    Draw,
    Event,
    Match,
    alarm,
    any_of,
    echo_answer,
    echo_causes,
    jamming_costs_3_db,
    judged_for,
    warning,
)

_INTERFERENCE = warning("interference")


def _db(ratio: float) -> float:
    return 10 * math.log10(ratio)


def _jamming_of(*kinds: str) -> Match:
    return lambda it: alarm("jamming")(it) and it.get("kind") in kinds and "loss_db" in it


def chirp(dice: Dice) -> Draw:
    """A car's chirp jammer: `jamming` from 50 ms of input, with or without satellites"""
    start_s = dice.one_of((0.0, 0.0, dice.onset_s))
    keys = dice.sky(start_s + OVERTIME_S if start_s else 0.05)
    avoid_overload(keys)
    if dice.chance(0.3):
        keys["obstructions"] = [{}]
    span_hz = dice.between(19e6, 93e6)
    sweep = {"kind": "chirp", "span_hz": span_hz, "period_s": dice.between(6e-6, 47e-6)}
    # The share of the sweep that is in the band brings 6 to 20 dB over the noise.
    level_db = dice.between(6, 20) + _db(max(span_hz / bandwidth_hz(keys), 1))
    offset_hz = dice.between(-1e6, 1e6)
    keys["jammers"] = [sweep | {"start_s": start_s, "level_db": level_db, "offset_hz": offset_hz}]
    answer = Answer("jamming by chirp or pulses", _jamming_of("chirp", "pulsed"), 0.3)
    return Draw(keys, start_s, [answer], ["jamming"])


def pulses(dice: Dice) -> Draw:
    """DME or a modem's bursts: a warning or `jamming`, and an echo is still found"""
    echo_s = dice.onset_s + 1
    keys = dice.sky(echo_s + PROMPT_S + OVERTIME_S)
    avoid_overload(keys)
    dme = {"kind": "dme", "period_s": 1 / dice.between(700, 2700), "level_db": dice.between(15, 25)}
    dme["offset_hz"] = dice.between(-5e5, 5e5)
    modem = {"on_s": dice.between(0.004, 0.01), "off_s": dice.between(0.06, 0.12)}
    modem["level_db"] = dice.between(6, 25)
    keys["jammers"] = [dice.one_of((dme, modem)) | {"start_s": dice.onset_s}]
    keys["echoes"] = [dice.echo(strongest(keys, 1)[0]["prn"], echo_s) | {"level_db": -4}]
    # What pulses cost depends on whether they are blanked, so the monitor's own figure decides.
    told = Answer("warning or jamming", any_of(_INTERFERENCE, _jamming_of("pulsed")), PROMPT_S)
    answers = [told, echo_answer(keys, PROMPT_S, echo_s)]
    causes = ["jamming", *echo_causes(keys)]
    return Draw(keys, dice.onset_s, answers, causes, checks=[jamming_costs_3_db])


def _tone(dice: Dice, keys: SceneKeys, added_noise: float) -> dict[str, Any]:
    """Near the carrier a tone counts as noise of its power over the chip rate."""
    tone = {"kind": "tone", "offset_hz": dice.between(-3e5, 3e5)}
    hops = {"kind": "hopping", "span_hz": dice.between(3e5, 8e5)}
    hops["period_s"] = dice.log_between(2e-4, 0.05)
    level_db = _db(added_noise * SIGNAL.chip_rate_hz / bandwidth_hz(keys))
    return dice.one_of((tone, hops)) | {"start_s": dice.onset_s, "level_db": level_db}


def tones(dice: Dice) -> Draw:
    """A tone, steady or hopping: `jamming` if it costs 3 dB, else a warning"""
    keys = dice.sky(dice.onset_s + PROMPT_S + OVERTIME_S)
    avoid_overload(keys)
    if dice.chance(0.4):
        keys["jammers"] = [_tone(dice, keys, dice.between(0.3, 0.55))]  # at most 1.1 to 1.9 dB
        return Draw(keys, dice.onset_s, [Answer("interference", _INTERFERENCE, PROMPT_S)])
    keys["jammers"] = [_tone(dice, keys, dice.log_between(10, 300))]  # 10 to 25 dB
    answer = Answer("jamming", _jamming_of("tone", "chirp", "pulsed"), PROMPT_S)
    return Draw(keys, dice.onset_s, [answer], ["jamming"])


def noise_behind_agc(dice: Dice) -> Draw:
    """Noise behind an AGC: `jamming` or `unmonitored`"""
    keys = dice.sky(dice.onset_s + PROMPT_S + OVERTIME_S)
    keys["front_end"] |= {"agc": True, "bits": dice.one_of((1, 2, 2, 8))}
    keys["jammers"] = [{"start_s": dice.onset_s, "level_db": dice.between(6, 35)}]

    def unmonitored(event: Event) -> bool:
        return event["event"] == "summary" and event["verdict"] == "unmonitored"

    answer = Answer("jamming or unmonitored", any_of(alarm("jamming"), unmonitored))
    return Draw(keys, dice.onset_s, [answer], ["jamming"])


def approaching(dice: Dice) -> Draw:
    """A jammer approaches at 2.5 dB a minute: `jamming` before the loss is 6 dB"""
    s_per_db = 60 / dice.between(2.2, 3.5)
    keys = dice.sky(dice.onset_s + 6 * s_per_db + OVERTIME_S, long=True)
    leave_headroom(keys)
    # Minutes of samples are expensive, and the other systems hardly bear on the noise floor.
    keys["surroundings"] |= {"galileo_satellites": 0, "sbas_satellites": 0}
    step_db = 0.125  # of loss, in each of the ramps that make it grow evenly
    ramps = [
        {
            "start_s": dice.onset_s + n * step_db * s_per_db,
            "ramp_s": 0.999 * step_db * s_per_db,
            "level_db": _db(10 ** ((n + 1) * step_db / 10) - 1),
        }
        for n in range(round(6 / step_db))
    ]
    keys["jammers"] = [{"start_s": dice.onset_s, "level_db": -25, "level_changes": ramps}]
    answer = Answer("jamming", alarm("jamming"), 6 * s_per_db)
    return Draw(keys, dice.onset_s, [answer], ["jamming"], ends_at_answer=True)


def under_jamming(dice: Dice) -> Draw:
    """A jammer leaves satellites tracked: `jamming`, and 80 % of that time is judged"""
    jammed_s = 4.0
    keys = dice.sky(dice.onset_s + jammed_s)
    leave_headroom(keys)
    keys["jammers"] = [{"start_s": dice.onset_s, "level_db": dice.between(3, 8)}]
    start_up_s = 0.5
    judging = judged_for(dice.onset_s - start_up_s + 0.8 * jammed_s, strongest(keys, 4))
    answer = Answer("jamming", _jamming_of("noise"), PROMPT_S)
    return Draw(keys, dice.onset_s, [answer], ["jamming"], checks=[judging])


ROWS = (chirp, pulses, tones, noise_behind_agc, approaching, under_jamming)
