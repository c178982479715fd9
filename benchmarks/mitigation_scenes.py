"""Random attacks for the mitigator, and each satellite's C/N0 in what it leaves."""

from typing import Any

import numpy as np
from gnuradio import gnss_integrity as gi
from gnuradio.gnss_integrity.cleaning.cleaner import Cleaner
from trials import uninformed_receiver

SceneKeys = dict[str, Any]

_COHERENT_MS = 10
_NOISE = {"level_db": 40}
_CHIRP = {"kind": "chirp", "level_db": 25, "span_hz": 28e6, "period_s": 11e-6}
_SLOW_CHIRP = {"kind": "chirp", "level_db": 30, "span_hz": 3e6, "period_s": 3e-4}
_TONE = {"kind": "tone", "level_db": 35}
_DME = {"kind": "dme", "level_db": 40, "period_s": 3e-4}
_HOPS = {"kind": "hopping", "level_db": 30, "span_hz": 2e6, "period_s": 2e-4}
_SPOOFER = {"level_db": 6}
_DELAYS = {"delay_spread_ns": 10}
_TURN = {"turns": [{"rate_deg_s": 90}]}

# Name: antennas, further keys of the array, further keys of the scene.
ROWS: dict[str, tuple[int, SceneKeys, SceneKeys]] = {
    "clean": (1, {}, {}),
    "tone": (1, {}, {"jammers": [_TONE]}),
    "chirp": (1, {}, {"jammers": [_CHIRP]}),
    "slow_chirp": (1, {}, {"jammers": [_SLOW_CHIRP]}),
    "hops": (1, {}, {"jammers": [_HOPS]}),
    "pulses": (1, {}, {"jammers": [_DME]}),
    "tone_and_pulses": (1, {}, {"jammers": [_TONE, _DME]}),
    "clean_array": (4, {"coupling": 0.12}, {}),
    "noise": (4, {}, {"jammers": [_NOISE]}),
    "delays": (4, _DELAYS, {"jammers": [_NOISE]}),
    "two": (4, _DELAYS, {"jammers": [_NOISE] * 2}),
    "three": (4, _DELAYS, {"jammers": [_NOISE] * 3}),
    "coupled_60_db": (4, _DELAYS | {"coupling": 0.12}, {"jammers": [{"level_db": 60}]}),
    "turning": (4, _DELAYS, {"jammers": [_NOISE], **_TURN}),
    "array_chirp": (4, _DELAYS, {"jammers": [_CHIRP]}),
    "spoofer": (4, _DELAYS, {"spoofers": [_SPOOFER]}),
    "strong_spoofer": (4, _DELAYS, {"spoofers": [{"level_db": 20}]}),
    "spoofer_and_noise": (4, _DELAYS, {"spoofers": [_SPOOFER], "jammers": [_NOISE]}),
    "turning_spoofer": (4, _DELAYS, {"spoofers": [_SPOOFER], **_TURN}),
}


def attacked_sky(row: str, seed: int, duration_s: float, rate_hz: float = 4e6) -> SceneKeys:
    """Eight satellites of 45 dB-Hz. The directions, the channels and a tone's place are drawn."""
    antennas, array, keys = ROWS[row]
    rng = np.random.default_rng([seed, 17])
    jammers = [
        {"offset_hz": rng.uniform(-1e6, 1e6)} | it if it.get("kind") == "tone" else it
        for it in keys.get("jammers", [])
    ]
    return keys | {
        "seed": seed,
        "duration_s": duration_s,
        "sample_rate_hz": rate_hz,
        "prns": (rng.permutation(32)[:8] + 1).tolist(),
        "array": {"antennas": antennas, "phase_spread_deg": 180, "gain_spread_db": 1.5} | array,
        "jammers": jammers,
    }


def cleaned(keys: SceneKeys) -> tuple[np.ndarray, list[dict[str, Any]]]:
    """The stream and the events of a mitigator that knows neither filter nor positions."""
    scene, events = gi.scene_from_dict(keys), []
    cleaner = Cleaner(uninformed_receiver(scene), on_event=events.append)
    pieces = [cleaner.add(chunk) for chunk in gi.scene_chunks(scene)]
    return np.concatenate([*pieces, cleaner.finish()]), events


def lone_signals(keys: SceneKeys, *, spoofed: bool = False) -> list[np.ndarray]:
    """Each satellite's signal alone, or the first spoofer's copy of it, from the simulator."""
    shared = {name: keys[name] for name in ("seed", "duration_s", "sample_rate_hz")}
    scenes = [shared | {"noise": False, "prns": [prn]} for prn in keys["prns"]]
    if spoofed:
        delays = gi.scene_from_dict(keys).spoofers[0].delay_chips
        for scene, delay_chips in zip(scenes, delays, strict=True):
            scene |= {"obstructions": [{}], "spoofers": [{"delay_chips": delay_chips}]}
    return [gi.scene_samples(scene)[0] for scene in scenes]


def prompts(stream: np.ndarray, signals: list[np.ndarray], rate_hz: float) -> np.ndarray:
    """The correlation with each signal in each millisecond."""
    size = round(rate_hz / 1000)
    end = len(stream) // size * size
    pieces = stream[:end].reshape(-1, size)
    return np.array(
        [np.einsum("ij,ij->i", pieces, it[:end].reshape(-1, size).conj()) for it in signals]
    ).astype(complex)


def cn0_dbhz(correlations: np.ndarray) -> np.ndarray:
    """From the mean and the scatter of `prompts` in each 10 ms. It reads no lower than 15."""
    end = correlations.shape[1] // _COHERENT_MS * _COHERENT_MS
    groups = correlations[:, :end].reshape(len(correlations), -1, _COHERENT_MS)
    noise = groups.var(axis=-1, ddof=1).mean(axis=-1)
    ratio = np.mean(abs(groups.mean(axis=-1)) ** 2, axis=-1) / noise - 1 / _COHERENT_MS
    return 10 * np.log10(np.maximum(1000 * ratio, 10**1.5))


def losses_db(keys: SceneKeys, stream: np.ndarray) -> np.ndarray:
    """Of each satellite, against the first antenna with no attacker."""
    plain = gi.scene_samples(keys | {"jammers": [], "spoofers": []})[0]
    signals, rate_hz = lone_signals(keys), keys["sample_rate_hz"]
    return cn0_dbhz(prompts(plain, signals, rate_hz)) - cn0_dbhz(prompts(stream, signals, rate_hz))
