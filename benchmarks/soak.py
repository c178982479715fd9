"""An hour of four antennas with gaps: memory, and the precision of time, code and carrier.

Run with `tools/python benchmarks/soak.py [--minutes 60]`. It fails if a limit is missed.
"""

import argparse
import resource
import sys
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import numpy as np
from gnuradio import gnss_integrity
from gnuradio.gnss_integrity.blocks.sinks.item_sink import ItemSink
from gnuradio.gnss_integrity.io.stored.scene import Scene
from gnuradio.gnss_integrity.simulation.motion import doppler_cycles, signature
from support.flowgraphs import Player
from support.stand_ins import UTC_S
from trials import resident_mb

SPANS = 6
FRAMES_BETWEEN_CHECKS = 25
SETTLING_S = 2.0
# Seconds lost, and whether the radio tags it: a coast, an unmarked gap, a new search.
GAP_KINDS = [(0.0123457, True), (0.0034567, False), (1.2345678, True)]
ERRORS = ("time ns", "code mchip", "Doppler Hz", "carrier deg", "array deg")
MOST_MEMORY_MB = 500
MOST_GROWTH_MB = 10
MOST_WORSENING = 1.5


def make_scene(rate_hz: float, duration_s: float) -> Scene:
    satellites = [
        {"prn": prn, "doppler_rate_hz_s": rate, "azimuth_rate_deg_s": 0.008}
        for prn, rate in ((3, -0.5), (8, 0.3), (14, -0.1), (22, 0.6))
    ]
    keys = {"sample_rate_hz": rate_hz, "if_hz": 12_345.6, "duration_s": duration_s, "seed": 1}
    return gnss_integrity.scene_from_dict(
        keys | {"satellites": satellites, "array": {"antennas": 4}}
    )


class GappyRadio:
    """Drops samples of the scene every `period_s`, and remembers where."""

    def __init__(self, scene: Scene, period_s: float) -> None:
        self.scene, self.period = scene, round(period_s * scene.sample_rate_hz)
        # At each gap: the samples delivered, all those lost, and those that tags have told of.
        self.gaps = [(0, 0, 0)]

    def pieces(self) -> Iterator[dict | np.ndarray]:
        rate_hz = self.scene.sample_rate_hz
        delivered = lost = told = dropping = 0
        yield {"rx_time": (int(UTC_S), 0.0)}
        for chunk in gnss_integrity.scene_chunks(self.scene):
            if delivered >= len(self.gaps) * self.period:
                lost_s, tagged = GAP_KINDS[(len(self.gaps) - 1) % len(GAP_KINDS)]
                dropping = round(lost_s * rate_hz)
                lost += dropping
                told = lost if tagged else told
                self.gaps.append((delivered, lost, told))
                if tagged:
                    whole_s, rest = divmod(delivered + lost, rate_hz)
                    yield {"rx_time": (int(UTC_S + whole_s), rest / rate_hz)}
            kept, dropping = chunk[:, dropping:], max(dropping - chunk.shape[1], 0)
            delivered += kept.shape[1]
            yield kept


class Examiner:
    """Compares two frames a second with the scene's truth."""

    def __init__(self, radio: GappyRadio, receiver: gnss_integrity.Receiver) -> None:
        self.radio, self.scene = radio, radio.scene
        self.prompt = np.flatnonzero(receiver.taps_chips == 0)[0]
        self.frame_samples = 20 * round(receiver.sample_rate_hz / 1000)
        self.frames = self.examined = 0
        self.squares, self.counts = np.zeros((SPANS, len(ERRORS))), np.zeros(SPANS)
        self.checks, self.memory_mb = np.zeros(SPANS), np.zeros(SPANS)

    def take(self, frames: np.ndarray) -> None:
        for frame in frames[-self.frames % FRAMES_BETWEEN_CHECKS :: FRAMES_BETWEEN_CHECKS]:
            self.examine(frame, self.examined * FRAMES_BETWEEN_CHECKS * self.frame_samples)
            self.examined += 1
        self.frames += len(frames)

    def examine(self, frame: np.void, delivered: int) -> None:
        rate_hz = self.scene.sample_rate_hz
        since, lost, told = next(gap for gap in reversed(self.radio.gaps) if gap[0] <= delivered)
        disturbed = frame["header"]["flags"] or any(
            0 < gap[0] - delivered < self.frame_samples for gap in self.radio.gaps[-2:]
        )
        if disturbed or delivered - since < SETTLING_S * rate_hz:
            return
        true_s = (delivered + lost) / rate_hz
        span = int(SPANS * true_s / self.scene.duration_s)
        self.memory_mb[span] = max(self.memory_mb[span], resident_mb())
        self.checks[span] += 1
        time_error_ns = 1e9 * (frame["header"]["time_s"] - (delivered + told) / rate_hz)
        for slot, taps in zip(frame["slots"], frame["taps"], strict=True):
            if slot["prn"]:
                valid = slot["valid_epochs"] >> np.arange(len(taps)) & 1 == 1
                errors = self.errors(slot, taps[valid, :, self.prompt], true_s)
                self.squares[span] += np.square([time_error_ns, *errors])
                self.counts[span] += 1

    def errors(self, slot: np.void, prompts: np.ndarray, true_s: float) -> tuple[float, ...]:
        scene, signal = self.scene, self.scene.signal
        truth = scene.satellite(int(slot["prn"]))
        before, cycles, after = doppler_cycles(
            scene, true_s + np.array([-0.5, 0, 0.5]), truth.doppler_hz, truth.doppler_rate_hz_s
        )
        chips = truth.code_phase_chips + signal.chip_rate_hz * (true_s + cycles / signal.carrier_hz)
        code_error = (slot["code_phase_chips"] - chips + 0.5) % signal.code_chips - 0.5
        # With the true direction taken out, all antennas and epochs should share one phase.
        aligned = prompts * signature(scene, truth, np.array([true_s])).conj()
        beam = aligned.sum(axis=1)
        carrier = np.angle(beam**2 * np.sum(beam**2).conj()) / 2
        array = np.angle(beam.conj() @ aligned)
        phases_deg = np.degrees([np.sqrt(np.mean(np.square(it))) for it in (carrier, array)])
        return 1e3 * code_error, slot["doppler_hz"] - (after - before), *phases_deg


def report(examiner: Examiner, kinds: Counter, gap_count: int) -> list[str]:
    """Prints the figures, and returns the limits that were missed."""
    rms = np.sqrt(examiner.squares / examiner.counts[:, None])
    tracked = examiner.counts / examiner.checks
    print("".join(f"{it:>13}" for it in ("to minute", "memory MB", "satellites", *ERRORS)))
    for span in range(SPANS):
        minute = (span + 1) * examiner.scene.duration_s / SPANS / 60
        row = (minute, examiner.memory_mb[span], tracked[span], *rms[span])
        print("".join(f"{value:13.2f}" for value in row))
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    print(f"Errors are RMS. Peak memory {peak_mb:.0f} MB; {gap_count} gaps; events {dict(kinds)}")
    limits = {
        "peak memory": peak_mb < MOST_MEMORY_MB,
        "flat memory": examiner.memory_mb[-1] < examiner.memory_mb[1] + MOST_GROWTH_MB,
        "time within 1 ns": (rms[:, 0] < 1).all(),
        "steady code and carrier": (rms[-1, 1:] < MOST_WORSENING * rms[0, 1:]).all(),
        "every satellite": (tracked == len(examiner.scene.satellites)).all(),
        "every gap": kinds["gap"] == gap_count,
        "no alarm": not kinds["alarm"],
    }
    return [name for name, met in limits.items() if not met]


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60)
    parser.add_argument("--rate", type=float, default=2e6, help="in Hz (default 2e6)")
    arguments = parser.parse_args()
    scene = make_scene(arguments.rate, 60 * arguments.minutes)
    radio, kinds = GappyRadio(scene, min(29, scene.duration_s / 7.9)), Counter()
    receiver = gnss_integrity.receiver_for(scene)
    monitor = gnss_integrity.integrity_monitor(
        receiver, on_event=lambda event: kinds.update([event["event"]])
    )
    examiner = Examiner(radio, receiver)
    sink = ItemSink("examiner", gnss_integrity.frame_dtype(receiver), examiner.take)
    monitor.add_frame_sink(sink)
    gnss_integrity.run(Player(4, radio.pieces()), monitor, keep_going=lambda: not sink.error)
    missed = report(examiner, kinds, len(radio.gaps) - 1)
    print(f"{time.process_time():.0f} s of CPU time. Missed: {', '.join(missed) or 'nothing'}")
    return bool(missed or sink.error)


if __name__ == "__main__":
    sys.exit(main())
