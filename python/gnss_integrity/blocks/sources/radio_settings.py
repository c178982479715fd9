"""What is known of each radio, and the checks that need none attached."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ...errors import InputError, unknown_name
from ...limits import check_range
from ...native_config import check_receiver
from ...receiver.antenna_array import MAX_ANTENNAS
from ...receiver.description import Receiver
from ...receiver.front_end import HIGHEST_RATE_HZ
from .driver_files import Lack

REFERENCES = ("internal", "external", "gpsdo")
_RATE_TOLERANCE = 1e-6
# Far inside the Doppler search, and above any synthesizer's step.
_TUNING_TOLERANCE_HZ = 500.0
_BUFFER_S = 0.2
_MOST_BUFFER_SAMPLES = 1 << 22
# Shared among the channels in use.
_B200_MOST_CLOCK_HZ = 61.44e6


@dataclass(frozen=True)
class Preset:
    channels: int
    sample_rate_hz: float
    """One that the master clock divides into evenly, for L1."""
    highest_rate_hz: float = HIGHEST_RATE_HZ
    subdevices: tuple[str, ...] = ()
    ports: tuple[str, ...] = ()
    lo_sources: tuple[str, ...] = ()
    timed_tuning: bool = False
    has_agc: bool = False
    takes_external_lo: bool = False
    may_keep_phases: bool = False
    """Whether the phases between channels can be the same after a restart."""
    channels_per_tuner: int = 1
    reference_pairs: tuple[tuple[str, str], ...] = ()
    """The clock and time sources that go together, if not all do."""


PRESETS = {
    "b210": Preset(
        2,
        4e6,
        30.72e6,
        ("A:A", "A:B"),
        ("RX2",) * 2,
        has_agc=True,
        may_keep_phases=True,
        channels_per_tuner=2,
    ),
    "x310-twinrx": Preset(
        4,
        5e6,
        subdevices=("A:0", "A:1", "B:0", "B:1"),
        ports=("RX1", "RX2") * 2,
        lo_sources=("internal", "companion", "external", "external"),
        timed_tuning=True,
    ),
    "n310": Preset(
        4,
        6.25e6,
        subdevices=("A:0", "A:1", "B:0", "B:1"),
        ports=("RX2",) * 4,
        takes_external_lo=True,
        reference_pairs=(*((name, name) for name in REFERENCES), ("external", "internal")),
        channels_per_tuner=2,
    ),
    "generic": Preset(MAX_ANTENNAS, 4e6, may_keep_phases=True),
}


def preset_named(name: str) -> Preset:
    if name not in PRESETS:
        raise unknown_name("USRP preset", name, PRESETS)
    return PRESETS[name]


@dataclass(frozen=True)
class UsrpSettings:
    preset: Preset
    sample_rate_hz: float
    centres_hz: tuple[float, ...]
    """Of each channel."""
    gain_db: float | None
    ports: tuple[str, ...]
    lo_offset_hz: float
    clock_source: str
    time_source: str
    timed_tuning: bool
    external_lo: bool

    def __post_init__(self) -> None:
        if (
            self.has_two_bands
            and self.centres_hz.count(self.centres_hz[0]) % self.preset.channels_per_tuner
        ):
            raise InputError(
                f"gps-l5q needs a tuner of its own beside L1, and each of this USRP's serves "
                f"{self.preset.channels_per_tuner} channels"
            )
        if self.has_two_bands and self.external_lo:
            raise InputError("one external LO cannot serve both L1 and L5")
        check_range("antennas of this USRP", len(self.centres_hz), 1, self.preset.channels)
        check_range("this USRP's sample rate", self.sample_rate_hz, 0, self.preset.highest_rate_hz)
        check_range("lo_offset_hz", self.lo_offset_hz, -50e6, 50e6)
        check_requested_gain(self.gain_db)
        for kind, name in (("clock", self.clock_source), ("time", self.time_source)):
            if name not in REFERENCES:
                raise unknown_name(f"{kind} source", name, REFERENCES)
        if self.external_lo and not self.preset.takes_external_lo:
            raise InputError("only the n310 preset takes an external LO")
        pairs = self.preset.reference_pairs
        if pairs and (self.clock_source, self.time_source) not in pairs:
            raise InputError(
                f"this USRP cannot have the clock source {self.clock_source} with the time source "
                f"{self.time_source}; it takes {', '.join(map(' with '.join, pairs))}"
            )

    def address(self, device: str) -> str:
        """`device`, and what the radio must know from its start. Keys that it has already stay."""
        given, added = device_keys(device), {}
        if self.preset is PRESETS["b210"] or given.get("type") == "b200":
            # Left to UHD, the clock is picked for one channel, and anew when streaming starts.
            most_hz = _B200_MOST_CLOCK_HZ / len(self.centres_hz)
            halvings = max(math.floor(math.log2(most_hz / self.sample_rate_hz)), 0)
            added["master_clock_rate"] = f"{self.sample_rate_hz * 2**halvings:.12g}"
        if self.preset.reference_pairs:
            added |= {"clock_source": self.clock_source, "time_source": self.time_source}
        if self.external_lo:
            added["rx_lo_source"] = "external"
        pairs = [f"{key}={value}" for key, value in added.items() if key not in given]
        return ",".join(filter(None, [device, *pairs]))

    @property
    def has_two_bands(self) -> bool:
        return len(set(self.centres_hz)) > 1

    @property
    def lo_sources(self) -> tuple[str, ...]:
        """With two bands, each band's first channel lends its LO to its companion alone."""
        sources, centres_hz = self.preset.lo_sources[: len(self.centres_hz)], self.centres_hz
        if not (sources and self.has_two_bands):
            return sources
        return tuple(
            "companion" if channel % 2 and centre_hz == centres_hz[channel - 1] else "internal"
            for channel, centre_hz in enumerate(centres_hz)
        )


def device_keys(device: str) -> dict[str, str]:
    """The arguments of UHD or SoapySDR, such as "type=b200, serial=31"."""
    pairs = (pair.partition("=") for pair in device.split(","))
    return {key.strip(): value.strip() for key, _, value in pairs}


def channel_centres_hz(receiver: Receiver) -> tuple[float, ...]:
    check_receiver(receiver)
    firsts = [band[0] for band in receiver.bands]
    if len({it.sample_rate_hz for it in firsts}) > 1:
        raise InputError("a radio's channels share one sample rate, and the bands' rates differ")
    return tuple(centre_frequency_hz(it) for it in firsts for _ in range(it.antennas))


def centre_frequency_hz(receiver: Receiver) -> float:
    """Where to tune, so that the carrier appears at the receiver's IF."""
    check_receiver(receiver)
    if receiver.real_samples:
        raise InputError("a radio gives complex samples, but the receiver describes real ones")
    return receiver.signal.carrier_hz - receiver.if_hz


def buffer_samples(receiver: Receiver) -> int:
    """Enough to ride out a pause of the monitor without an overflow."""
    return min(round(_BUFFER_S * receiver.sample_rate_hz), _MOST_BUFFER_SAMPLES)


def check_requested_gain(gain_db: float | None) -> None:
    if gain_db is not None:
        check_range("gain_db", gain_db, -50, 150)


def check_gain(gain_db: float | None, lowest_db: float, highest_db: float) -> float:
    """The gain to set. Drivers clip or ignore one that is out of range, so it is refused here."""
    if gain_db is None:
        return float(round(lowest_db + 2 / 3 * (highest_db - lowest_db)))
    check_range("this radio's gain in dB", gain_db, lowest_db, highest_db)
    return float(gain_db)


def check_rate(actual_hz: float, wanted_hz: float) -> None:
    if abs(actual_hz / wanted_hz - 1) > _RATE_TOLERANCE:
        raise InputError(
            f"the radio cannot sample at {wanted_hz:.10g} Hz; its nearest rate is {actual_hz:.10g}"
        )


def check_tuning(actual_hz: float, wanted_hz: float, channel: int) -> None:
    if abs(actual_hz - wanted_hz) > _TUNING_TOLERANCE_HZ:
        raise InputError(f"channel {channel} tuned to {actual_hz:.0f} Hz, not {wanted_hz:.0f} Hz")


@contextmanager
def driver_errors(radio: str, lacks: Callable[[], list[Lack | None]] = list) -> Iterator[None]:
    """A driver's refusal means a wrong address, cable or setting, not a fault of the program."""
    try:
        yield
    except InputError:
        raise
    except (RuntimeError, ValueError, LookupError) as error:
        said = " ".join(str(error).split())
        fixes = "".join(f". Also, {it.problem}: {it.fix}" for it in lacks() if it)
        raise InputError(f"cannot set up {radio}: {said}{fixes}") from None
