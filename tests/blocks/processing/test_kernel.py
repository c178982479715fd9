import numpy as np
import pytest
from gnuradio.gnss_integrity import Receiver
from gnuradio.gnss_integrity.compiled import native
from gnuradio.gnss_integrity.native_config import native_config
from gnuradio.gnss_integrity.receiver.signal_taps import FILTER_POINTS_PER_SAMPLE


def direct_replicas(receiver, prn, count, start, length):
    """One filtered code period for each tap, from the filter's step response at every edge."""
    levels = np.concatenate([[0], receiver.signal.replica(prn), [0]]).astype(float)
    rises = np.diff(levels)
    edges = start + np.flatnonzero(rises) * length / (len(levels) - 2)
    step = np.append(0, np.cumsum(receiver.replica_filter()))
    times = (np.arange(len(step)) - (len(step) - 1) / 2) / FILTER_POINTS_PER_SAMPLE
    near = np.arange(-10, 11)
    replicas = []
    for tap in receiver.taps_chips * receiver.sample_rate_hz / receiver.signal.chip_rate_hz:
        samples = np.floor(edges + tap).astype(int)[:, None] + near
        smooth = np.interp(samples - (edges + tap)[:, None], times, step)
        changes = np.diff(smooth, prepend=0) * rises[rises != 0, None]
        replicas.append(np.cumsum(np.bincount(samples.ravel(), changes.ravel(), count)))
    return np.array(replicas)


def both_correlators(receiver, doppler_hz=3210.0, start=230.37, prn=7):
    rng = np.random.default_rng(1)
    rate, signal = receiver.sample_rate_hz, receiver.signal
    length = rate * signal.epoch_s / (1 + doppler_hz / signal.carrier_hz)
    count = int(length) + 600
    replicas = direct_replicas(receiver, prn, count, start, length)
    cycles = (receiver.if_hz + doppler_hz) / rate
    carrier = np.exp(2j * np.pi * cycles * np.arange(count))
    gains = np.exp(2j * np.pi * rng.random((receiver.antennas, 1)))
    noise = rng.normal(size=(receiver.antennas, count, 2)).view(complex)[..., 0]
    samples = gains * replicas[len(replicas) // 2] * carrier + noise
    fast = native.correlate_epoch(native_config(receiver), samples, prn, start, length, cycles)
    return fast, (samples * carrier.conj()) @ replicas.T / length


@pytest.fixture(params=native.instruction_sets())
def instruction_set(request):
    native.restrict_instruction_set(request.param)
    yield
    native.restrict_instruction_set("")


@pytest.mark.parametrize("antennas", [1, 2, 3, 4, 8])
def test_every_instruction_set_matches_the_direct_correlator(instruction_set, antennas):
    fast, direct = both_correlators(
        Receiver(10e6, antennas=antennas, taps_chips=np.linspace(-1, 1, 37))
    )
    assert np.abs(direct).max() > 0.9
    assert np.abs(fast - direct).max() < 1.5e-3


@pytest.mark.parametrize(
    "receiver",
    [
        Receiver(2e6),
        Receiver(2.046e6, antennas=2),
        Receiver(4e6, taps_chips=[-1.93, -0.011, 0.3333, 2.0]),
        Receiver(16.368e6, if_hz=4.092e6, real_samples=True),
        Receiver(12.3456789e6, if_hz=-5.1e6),
        Receiver(50e6, antennas=5, taps_chips=np.arange(-62, 63) / 50),
        Receiver(24e6, signal="gps-l5q"),
        Receiver(5e6, signal="galileo-e1c", antennas=4),
    ],
    ids=lambda receiver: f"{receiver.signal.name}-{receiver.sample_rate_hz:g}",
)
def test_any_rate_if_signal_and_taps_match_the_direct_correlator(receiver):
    fast, direct = both_correlators(receiver, doppler_hz=-9876.0)
    assert np.abs(fast - direct).max() < 2e-3


@pytest.mark.parametrize("rate_hz", [9e6, 10.23e6, 16.368e6, 25e6])
def test_rounding_the_code_leaves_no_bias_at_whole_or_beating_rates(instruction_set, rate_hz):
    for start in 230 + np.arange(7) / 7:
        fast, direct = both_correlators(Receiver(rate_hz), doppler_hz=0.0, start=start)
        assert np.abs(fast - direct).max() < 1.5e-3


@pytest.mark.parametrize("rate_hz", [2.046e6, 4.092e6, 10.23e6, 16.368e6])
def test_the_peak_is_the_same_wherever_chips_fall_between_samples(rate_hz):
    """A sampled +-1 replica would give neighbouring taps equal values at these rates."""
    receiver = Receiver(rate_hz)
    period = round(rate_hz / 1000)
    lines = np.fft.fftfreq(period, 1 / period)
    code = np.fft.fft(receiver.signal.code(1))[lines.astype(int) % 1023] / 1023
    spectrum = code * np.sinc(lines / 1023) * np.exp(-1j * np.pi * lines / 1023)
    peaks = []
    for fraction in (0.0, 0.13, 0.5, 0.81):
        samples = np.fft.ifft(spectrum * np.exp(-2j * np.pi * lines * fraction / period)) * period
        peaks.append(
            native.correlate_epoch(
                native_config(receiver), np.tile(samples, (1, 3)), 1, period + fraction, period, 0
            )[0].real
        )
    assert np.ptp(peaks, axis=0).max() < 2e-3
    centre = len(peaks[0]) // 2
    assert np.all(np.diff(peaks[0][1 : centre + 1]) > 0.01)
    assert peaks[0] == pytest.approx(peaks[0][::-1], abs=2e-3)
