"""What one narrow search of the spoofing test catches on L5 and Galileo, and how often it is wrong.

Each narrow search is given the Dopplers of its sky, as a search before it would have found them.
"""

from functools import cache
from itertools import product
from typing import Any

import numpy as np
from gnuradio import gnss_integrity
from gnuradio.gnss_integrity.acquisition.spoofing_search import SpoofingSearch
from gnuradio.gnss_integrity.blocks.detectors.sequential import DEFAULT_FALSE_ALARM_HOURS
from gnuradio.gnss_integrity.compiled import native
from gnuradio.gnss_integrity.detectors.spoofing.snapshot_test import SnapshotTest
from gnuradio.gnss_integrity.native_config import native_config
from random_scenes import clean_sky, with_ripples
from trials import print_table, run_all, study_parser

_RATES_HZ = {"gps-l5q": 20e6, "galileo-e1c": 8e6}
_SCENE_S = 0.0125
_ECHOES = "Echoes at -6 dB"
_CASES: dict[str, dict[str, Any]] = {
    "Clean": {},
    _ECHOES: {},
    "Noise jammer": {"jammers": [{"level_db": 10, "start_s": 0.006}]},
    "Tone": {"jammers": [{"level_db": 10, "kind": "tone", "offset_hz": 3e5}]},
    "Spoofer, 0 dB": {"spoofers": [{"level_db": 0}]},
    "+3 dB": {"spoofers": [{"level_db": 3}]},
    "+3 dB, 400 Hz off": {"spoofers": [{"level_db": 3, "doppler_offset_hz": 400}]},
    "+3 dB, 2 kHz off": {"spoofers": [{"level_db": 3, "doppler_offset_hz": 2000}]},
}


@cache
def receiver_and_config(signal: str, antennas: int) -> tuple[Any, Any]:
    receiver = gnss_integrity.Receiver(_RATES_HZ[signal], signal=signal, antennas=antennas)
    return receiver, native_config(receiver)


def alarms(item: tuple[str, int, str, int]) -> bool:
    signal, antennas, case, seed = item
    keys = clean_sky(seed, _SCENE_S, antennas, _RATES_HZ[signal]) | {"signal": signal}
    if case == _ECHOES:
        keys = with_ripples(keys, -6)
    receiver, config = receiver_and_config(signal, antennas)
    snapshot = native.take_snapshot(config, gnss_integrity.scene_samples(keys | _CASES[case]))
    search = SpoofingSearch(config)
    search.dopplers_hz = {it["prn"]: it["doppler_hz"] for it in keys["satellites"]}
    watch = SnapshotTest(receiver, DEFAULT_FALSE_ALARM_HOURS)
    watch.add_narrow(search.narrow_search(snapshot), _SCENE_S)
    return bool(watch.decision(_SCENE_S).alarmed())


def main() -> None:
    parser = study_parser(__doc__)
    parser.add_argument("--clean-skies", type=int, default=200)
    parser.add_argument("--skies", type=int, default=20, help="for each fault")
    arguments = parser.parse_args()
    counts = dict.fromkeys(_CASES, arguments.skies) | {"Clean": arguments.clean_skies}
    receivers = list(product(_RATES_HZ, (1, 2, 4)))
    items = [
        (*receiver, case, arguments.first_seed + sky)
        for receiver, case in product(receivers, _CASES)
        for sky in range(counts[case])
    ]
    alarmed = np.reshape(run_all(alarms, items, arguments), (len(receivers), -1))
    totals = np.add.reduceat(alarmed, np.cumsum([0, *counts.values()])[:-1], axis=1, dtype=int)
    print_table(
        ["Signal", "Antennas", *(f"{case}, of {count}" for case, count in counts.items())],
        [[*receiver, *row] for receiver, row in zip(receivers, totals, strict=True)],
    )


if __name__ == "__main__":
    main()
