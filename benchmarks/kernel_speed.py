"""The correlation kernel beside a direct correlator made of VOLK calls. Run `benchmarks/kernel`."""

import argparse
import sys
from collections.abc import Iterator

import kernel_timing
import numpy as np
from gnuradio.gnss_integrity import Receiver
from gnuradio.gnss_integrity.compiled import native
from gnuradio.gnss_integrity.native_config import native_config
from gnuradio.gnss_integrity.report.terminal import plain_table

DOPPLER_HZ = 3210.0
START_SAMPLES = 0.37
BLOCK_SAMPLES = (512, 1024, 2048, 4096)
# VOLK's replicas are sampled squares, whose aliases the kernel's filtered replica lacks.
LARGEST_DIFFERENCE = 0.02

# Signal, Msps, antennas and taps over +-1 chip.
GROUPS = {
    "headline": [("gps-l1ca", 10, 4, 37)],
    "typical": [
        ("gps-l1ca", 4, 1, 11),
        ("gps-l1ca", 4, 4, 37),
        ("gps-l1ca", 25, 4, 61),
        ("gps-l5q", 25, 1, 11),
        ("gps-l5q", 25, 4, 23),
        ("galileo-e1c", 10, 4, 37),
    ],
    "antennas": [("gps-l1ca", 10, antennas, 37) for antennas in (1, 2, 8)],
    "taps": [("gps-l1ca", 10, 4, taps) for taps in (3, 11, 61, 121)],
}


def receiver_with(signal: str, msps: float, antennas: int, taps: int) -> Receiver:
    receiver = Receiver(msps * 1e6, signal=signal, antennas=antennas)
    # Set afterwards, or the code loop's two taps would be added to the count.
    receiver.taps_chips = np.linspace(-1, 1, taps)
    return receiver


def replica_at(receiver: Receiver, periods: np.ndarray) -> np.ndarray:
    elements = receiver.signal.replica(1)
    return elements[np.floor(periods * len(elements)).astype(int) % len(elements)]


def three_epochs(receiver: Receiver, length_samples: float) -> np.ndarray:
    """PRN 1 within the replica filter's passband, with a period starting in the middle third."""
    oversampling, count = 16, round(receiver.sample_rate_hz * receiver.signal.epoch_s)
    times = np.arange(-count * oversampling, 2 * count * oversampling) / oversampling
    spectrum = np.fft.rfft(replica_at(receiver, (times - START_SAMPLES) / length_samples))
    spectrum[round(0.3 * 3 * count) :] = 0
    code = np.fft.irfft(spectrum)[::oversampling]
    cycles = DOPPLER_HZ / receiver.sample_rate_hz * times[::oversampling]
    return code * np.exp(2j * np.pi * cycles + 1j * np.arange(receiver.antennas)[:, None])


def measurements(receiver: Receiver) -> Iterator[tuple[float, ...]]:
    """Times of the kernel, interleaving, plain and blocked VOLK; how far the taps differ."""
    signal, config = receiver.signal, native_config(receiver)
    length = receiver.sample_rate_hz * signal.epoch_s / (1 + DOPPLER_HZ / signal.carrier_hz)
    timing = kernel_timing.EpochTiming(
        START_SAMPLES, length, 0, DOPPLER_HZ / receiver.sample_rate_hz
    )
    samples = three_epochs(receiver, length).astype(np.complex64)
    periods = (np.arange(round(length)) - START_SAMPLES) / length
    replicas = replica_at(receiver, periods - receiver.taps_chips[:, None] / signal.code_chips)
    epoch_ms = signal.epoch_s * 1e3
    while True:
        kernel_us, taps = kernel_timing.time_kernel(config, samples, timing)
        direct_us, direct_taps = zip(
            *(
                kernel_timing.time_volk(replicas, samples, timing, block)
                for block in (len(periods), *BLOCK_SAMPLES)
            ),
            strict=True,
        )
        interleaving_us = kernel_timing.time_interleaving(config, samples) * epoch_ms
        times_us = np.array([kernel_us, interleaving_us, direct_us[0], min(direct_us)])
        yield (*times_us / epoch_ms, np.abs(direct_taps - taps).max() / np.abs(taps).max())


def main() -> None:
    parser = argparse.ArgumentParser(prog="benchmarks/kernel", description=__doc__)
    parser.add_argument("--only", choices=GROUPS, action="append")
    parser.add_argument("--rounds", type=int, default=40)
    parser.add_argument("--instructions", choices=native.instruction_sets(), default="")
    arguments = parser.parse_args()
    native.restrict_instruction_set(arguments.instructions)

    cases = [case for group in arguments.only or GROUPS for case in GROUPS[group]]
    timers = [measurements(receiver_with(*case)) for case in cases]
    # Cases and contenders take turns, so that a slow spell of the machine meets them all.
    rounds = np.array([[next(timer) for timer in timers] for _ in range(arguments.rounds)])
    best_us, differences = rounds[..., :-1].min(axis=0), rounds[..., -1].max(axis=0)
    rows, worst = [], differences.max()
    for case, times_us, difference in zip(cases, best_us, differences, strict=True):
        kernel, shared, plain, blocked = times_us
        figures = (kernel, shared, plain, plain / kernel, blocked, blocked / kernel)
        rows.append([*map(str, case), *(f"{x:.1f}" for x in figures), f"{difference:.2%}"])
    print(f"Microseconds of CPU for 1 ms of one satellite, on {native.instruction_sets()[0]}")
    headings = "signal Msps antennas taps kernel interleave VOLK ratio blocked ratio difference"
    print(plain_table(headings.split(), rows))
    print("interleave: paid once for all satellites, and not counted in the ratios")
    print("VOLK: one rotator call an antenna, one dot product a tap, replicas precomputed")
    print("blocked: the same calls on pieces that fit the cache, at the best of five sizes")
    if not worst < LARGEST_DIFFERENCE:
        sys.exit(f"the two correlators differ by {worst:.1%} of the peak")


if __name__ == "__main__":
    main()
