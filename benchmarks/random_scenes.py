"""Seeded random skies and faults for the studies of the whole flowgraph."""

from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
from gnuradio.gnss_integrity import scene_from_dict
from gnuradio.gnss_integrity.io.stored.scene_environments import GOOD_TCXO, POOR_TCXO
from gnuradio.gnss_integrity.io.stored.scene_orbits import constellation, start_s
from gnuradio.gnss_integrity.navigation.ephemeris import NavigationData
from gnuradio.gnss_integrity.navigation.geodesy import Site

SceneKeys = dict[str, Any]

_RATES_HZ = (2.046e6, 4e6, 4e6, 4e6, 5e6, 8e6)
_FILTERS = (
    {},
    {"filter": "ideal", "share": 0.9},
    {"filter": "butterworth", "share": 0.8, "order": 4},
    {"filter": "butterworth", "share": 0.6, "order": 6},
)


def clean_sky(
    seed: int, duration_s: float, antennas: int, rate_hz: float | None = None
) -> SceneKeys:
    """8 to 12 satellites of 35 to 52 dB-Hz, behind a random front end.

    The strongest and the weakest satellite, and one more pair, cross a Doppler difference of
    a whole number of kHz during the scene: there cross-correlation does not average out.
    """
    rng = np.random.default_rng([seed, antennas])
    count = int(rng.integers(8, 13))
    cn0_dbhz = np.sort(rng.uniform(35, 52, count))
    doppler_hz = rng.uniform(-4000, 4000, count)
    rates_hz_s = rng.uniform(-0.8, 0, count)
    for victim, interferer in (
        (0, count - 1),
        rng.choice(np.arange(1, count - 1), 2, replace=False),
    ):
        whole_khz = 1000 * np.round((doppler_hz[victim] - doppler_hz[interferer]) / 1000)
        lead_hz = (rates_hz_s[interferer] - rates_hz_s[victim]) * rng.uniform(0, duration_s)
        doppler_hz[victim] = doppler_hz[interferer] + whole_khz + lead_hz
    rate_hz = rate_hz or float(rng.choice(_RATES_HZ))
    front_end: dict[str, Any] = dict(_FILTERS[rng.integers(len(_FILTERS))])
    if "share" in front_end:
        front_end["bandwidth_hz"] = max(front_end.pop("share") * rate_hz, 1.8e6)
    return {
        "seed": seed,
        "duration_s": duration_s,
        "sample_rate_hz": rate_hz,
        "front_end": front_end | {"bits": int(rng.choice([2, 8]))},
        "array": {
            "antennas": antennas,
            "phase_spread_deg": 180,
            "gain_spread_db": 1.5,
            "delay_spread_ns": float(rng.choice([0, 10])),
        },
        "satellites": [
            {"prn": int(prn), "cn0_dbhz": cn0, "doppler_hz": doppler, "doppler_rate_hz_s": rate}
            for prn, cn0, doppler, rate in zip(
                rng.permutation(32)[:count] + 1,
                cn0_dbhz.tolist(),
                doppler_hz.tolist(),
                rates_hz_s.tolist(),
                strict=True,
            )
        ],
    }


def roof_sky(
    seed: int, duration_s: float, antennas: int, rate_hz: float | None = None
) -> SceneKeys:
    """`clean_sky` on a roof, with an oscillator anywhere from a good TCXO to a poor one.

    The satellites keep their order of strength, and stand at the elevations that give it.
    """
    keys, rng = clean_sky(seed, duration_s, antennas, rate_hz), np.random.default_rng([seed, 5])
    for satellite in keys["satellites"]:
        height = np.interp(satellite["cn0_dbhz"], (35, 52), np.sin(np.radians((5, 85))))
        satellite["elevation_deg"] = float(np.degrees(np.arcsin(height)))
        satellite["cn0_dbhz"] = float(37 + 13 * height + rng.uniform(-1, 1))
    poorness = rng.random()
    clock_noise = np.power(GOOD_TCXO, 1 - poorness) * np.power(POOR_TCXO, poorness)
    keys["front_end"]["clock_noise"] = clock_noise.tolist()
    keys["array"]["coupling"] = rng.uniform(0.1, 0.15)
    surroundings = {
        "sbas_satellites": int(rng.integers(2, 4)),
        "antenna_height_m": rng.uniform(0.5, 3),
        "divergence_spread_m_s": float(rng.choice([0.003, 0.003, 0.003, 0.03])),
    }
    return keys | {"environment": "roof", "surroundings": surroundings}


def placed_sky(
    seed: int,
    duration_s: float,
    antennas: int,
    rate_hz: float | None = None,
    signal: str = "gps-l1ca",
) -> SceneKeys:
    """`roof_sky` with true orbits and messages, anywhere up to 70° of latitude and on any day.

    The ionosphere is half to one and a half times the broadcast model's, and every range is off
    by what a broadcast orbit and clock typically are.
    """
    keys, rng = roof_sky(seed, duration_s, antennas, rate_hz), np.random.default_rng([seed, 6])
    del keys["satellites"]
    if signal != "gps-l1ca":
        keys["front_end"] = {name: keys["front_end"][name] for name in ("bits", "clock_noise")}
    keys["front_end"]["clock_offset_ppm"] = rng.uniform(-1, 1)
    start = datetime(2024, 1, 1, tzinfo=UTC) + timedelta(days=rng.uniform(0, 700))
    latitude_deg = float(np.degrees(np.arcsin(rng.uniform(-0.94, 0.94))))
    keys |= {
        "signal": signal,
        "site": [latitude_deg, rng.uniform(-180, 180), rng.uniform(0, 2000)],
        "start_utc": start.isoformat(),
        "ionosphere_scale": rng.uniform(0.5, 1.5),
    }
    errors = [{"prn": prn, "step_m": rng.normal(0, 0.7)} for prn in scene_from_dict(keys).prns]
    return keys | {"range_faults": errors}


def known_navigation(keys: SceneKeys) -> NavigationData:
    """What a navigation file of that day would hold."""
    scene = scene_from_dict(keys)
    return constellation(scene, start_s(scene))


def error_m(site: Site, truth: Site) -> float:
    return float(np.linalg.norm(site.position_m - truth.position_m))


def with_ripples(keys: SceneKeys, level_db: float) -> SceneKeys:
    """A weak echo on every satellite, steady or fading, at the delays that distort the most."""
    rng = np.random.default_rng([keys["seed"], 4])
    echoes = [
        {
            "prn": satellite["prn"],
            "level_db": level_db,
            "delay_chips": rng.uniform(0.5, 1.1),
            "doppler_offset_hz": float(rng.choice([0, 0, 0.5, 20])),
        }
        for satellite in keys["satellites"]
    ]
    return keys | {"echoes": echoes}


ONSET_S = 1.0
FAULTS = ("none", "echo", "evil_waveform", "spoofer", "jammer")
_FAULT_S = 2.5
_EVIL_WAVEFORMS = (
    {"model": "TM-A1", "lag_chips": 0.12},
    {"model": "TM-B", "ringing_mhz": 4.0, "damping_mneper_s": 2.8},
    {"model": "TM-C", "lag_chips": -0.1, "ringing_mhz": 7.3, "damping_mneper_s": 0.8},
)


def faulty_sky(seed: int, fault: str) -> tuple[SceneKeys, str | None, set[int]]:
    """A roof's sky with one random fault, the cause that should be named, and the PRNs it hits."""
    rng = np.random.default_rng([seed, FAULTS.index(fault)])
    antennas = int(rng.choice([1, 2, 4, 4]))
    keys = roof_sky(seed, ONSET_S + _FAULT_S, antennas, 16e6 if fault == "evil_waveform" else None)
    satellites = keys["satellites"]
    victim = rng.choice([it for it in satellites if it["cn0_dbhz"] >= 42] or satellites[-1:])
    start = {"start_s": ONSET_S + rng.uniform(0, 0.1)}
    if fault == "echo":
        keys["echoes"] = [
            {
                "prn": victim["prn"],
                "level_db": rng.uniform(-10, -3),
                "delay_chips": rng.uniform(0.2, 1.0),
                "doppler_offset_hz": float(rng.choice([0, 0, 1, 10, 50])),
                **start,
            }
        ]
        return keys, "multipath" if antennas > 1 else "distortion", {victim["prn"]}
    if fault == "evil_waveform":
        victim["cn0_dbhz"] = max(victim["cn0_dbhz"], 46.0)
        keys["front_end"].pop("bandwidth_hz", None)
        keys["front_end"] |= {"filter": "butterworth", "bandwidth_hz": 14e6}
        keys["evil_waveforms"] = [{"prn": victim["prn"], **rng.choice(_EVIL_WAVEFORMS), **start}]
        return keys, "evil_waveform" if antennas > 1 else "distortion", {victim["prn"]}
    if fault == "spoofer":
        prns = [it["prn"] for it in satellites]
        some = antennas == 4 and rng.random() < 0.3
        prns = rng.choice(prns, 6, replace=False).tolist() if some else prns
        overlap = {"delay_chips": rng.uniform(0.3, 1.0)} if rng.random() < 0.5 else {}
        keys["spoofers"] = [{"prns": prns, "level_db": rng.uniform(0, 6), **overlap, **start}]
        return keys, "spoofing", set(prns)
    if fault == "jammer":
        tone = {"kind": "tone", "offset_hz": rng.uniform(-7e5, 7e5)} if rng.random() < 0.4 else {}
        # A fixed gain with room for the jammer; behind an AGC the power would not rise.
        keys["front_end"] |= {"bits": 8, "level_dbfs": -28}
        keys["jammers"] = [{"level_db": rng.uniform(8, 18), **tone, **start}]
        return keys, "jamming", set()
    return keys, None, set()
