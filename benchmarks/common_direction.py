"""False alarms, detection and cost of the common-direction test, on simulated search peaks."""

import time

import numpy as np
from gnuradio.gnss_integrity.detectors.spoofing.common_direction import CommonDirectionTest
from paper_models.snapshot_skies import ARRAYS, SnapshotModel, rare_false_alarms

SETUPS = [
    ("pair", False),
    ("line of 4", False),
    ("square", False),
    ("square", True),
    ("line of 8", False),
]
ATTACKS = {
    "all doubled, -3 dB": {"spoofed": 10, "spoofer_db": -3},
    "4 doubled": {"spoofed": 4},
    "3 doubled": {"spoofed": 3},
    "all overlapping, +10 dB": {"spoofed": 10, "overlapping": True, "spoofer_db": 10},
    "all overlapping, +6 dB": {"spoofed": 10, "overlapping": True, "spoofer_db": 6},
    "6 replaced": {"spoofed": 6, "overlapping": True, "spoofer_db": 25},
    "no spoofer, all with echoes": {"echo_probability": 1},
}


def statistics(
    test: CommonDirectionTest, model: SnapshotModel, rng: np.random.Generator, count: int
) -> np.ndarray:
    skies = (model.draw(rng) for _ in range(count))
    return np.array([test(s.prns, s.signatures, s.noise_covariance).statistic for s in skies])


def main() -> None:
    rng = np.random.default_rng(1)
    for array, known in SETUPS:
        positions, started = ARRAYS[array], time.process_time()
        test = CommonDirectionTest(
            len(positions), positions_m=positions if known else None, wavelength_m=1.0
        )
        ready = time.process_time()
        clean = statistics(test, SnapshotModel(positions), rng, 4000)
        call_ms = 1e3 * (time.process_time() - ready) / len(clean)
        print(f"{array}, positions {'given' if known else 'unknown'}")
        print(f"  set-up {1e3 * (ready - started):.0f} ms, a sky with its drawing {call_ms:.1f} ms")
        print(f"  false alarms at 1e-2: {np.mean(clean >= np.log(100)):.1e}")
        rare, error = rare_false_alarms(test, SnapshotModel(positions), rng, 10_000)
        print(f"  false alarms at 1e-5: {rare:.1e} ± {error:.0e}")
        for name, attack in ATTACKS.items():
            found = statistics(test, SnapshotModel(positions, **attack), rng, 300)
            print(f"  {name}: {np.mean(found >= test.threshold):.2f}")


if __name__ == "__main__":
    main()
