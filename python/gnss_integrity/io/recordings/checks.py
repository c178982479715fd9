"""The limits on a recording's parameters, with messages that say how to meet them."""

from collections.abc import Callable, Sequence

from ...errors import InputError
from ...receiver.front_end import HIGHEST_RATE_HZ, LOWEST_RATE_HZ
from ...signals.catalog import SIGNALS
from ..text.quantities import parse_number
from .recording import Antenna
from .sources import Description

MAX_REAL_IF_HZ = 250e6
MIN_BANDWIDTH_HZ = 100e3
MAX_SECONDS = 1e9
JOIN_ADVICE = "if they are consecutive parts of one recording, add --join"
# Closer than this to its mirror image, in chip rates, a real carrier has no usable side.
_MIRROR_MARGIN = 0.1


def option(flag: str, value: object, parse: Callable[[object], float]) -> float | None:
    try:
        return None if value is None else parse(value)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def whole_number(flag: str, value: object, lowest: int, highest: int) -> int | None:
    number = option(flag, value, parse_number)
    if number is None:
        return None
    if number % 1 or not lowest <= number <= highest:
        raise InputError(f"{flag} must be a whole number from {lowest} to {highest:g}, not {value}")
    return int(number)


def _megahertz_hint(value_hz: float, lowest_hz: float, highest_hz: float) -> str:
    for scale, prefix in ((1e6, "M"), (1e3, "k")):
        if lowest_hz <= value_hz * scale <= highest_hz:
            return f"; did you mean {value_hz:g}{prefix}?"
    return ""


def sample_rate(found: Description) -> float:
    rate_hz = found.sample_rate_hz
    if rate_hz is None:
        raise InputError(
            f"the sample rate of {found.files[0]} is not known: give --rate, such as 4M"
        )
    if not LOWEST_RATE_HZ <= rate_hz <= HIGHEST_RATE_HZ:
        hint = _megahertz_hint(rate_hz, LOWEST_RATE_HZ, HIGHEST_RATE_HZ)
        raise InputError(
            f"a sample rate of {rate_hz:.10g} Hz is outside {LOWEST_RATE_HZ / 1e6:g} to "
            f"{HIGHEST_RATE_HZ / 1e6:g} Msps{hint}"
        )
    return rate_hz


def bandwidth(given_hz: float | None, described_hz: float | None, rate_hz: float) -> float | None:
    if given_hz is None:
        known = described_hz is not None and described_hz >= MIN_BANDWIDTH_HZ
        return min(described_hz or 0, rate_hz) if known else None
    if not MIN_BANDWIDTH_HZ <= given_hz <= HIGHEST_RATE_HZ:
        hint = _megahertz_hint(given_hz, MIN_BANDWIDTH_HZ, HIGHEST_RATE_HZ)
        raise InputError(
            f"a bandwidth of {given_hz:.10g} Hz is outside {MIN_BANDWIDTH_HZ / 1e6:g} to "
            f"{HIGHEST_RATE_HZ / 1e6:g} MHz{hint}"
        )
    return given_hz


def carrier_in_stream(
    found: Description, rate_hz: float, is_complex: bool, *, from_option: bool
) -> float:
    """The IF, folded into the sampled band. Only real samples may be undersampled."""
    if_hz, signal = found.if_hz or 0.0, found.signal
    limit_hz = rate_hz / 2 if is_complex else MAX_REAL_IF_HZ
    if abs(if_hz) >= limit_hz:
        problem = f"an IF of {if_hz / 1e6:g} MHz is outside the band of +-{limit_hz / 1e6:g} MHz"
        if from_option:
            raise InputError(f"{problem}; --if is the carrier's frequency in the samples")
        tuned_hz = signal.carrier_hz - if_hz
        held = [s.name for s in SIGNALS.values() if abs(s.carrier_hz - tuned_hz) < limit_hz]
        raise InputError(
            f"{found.files[0]} is tuned to {tuned_hz / 1e6:g} MHz, so for {signal.name} {problem}; "
            + (f"try --signal {held[0]}" if held else "give --if if the metadata is wrong")
        )
    if is_complex:
        return if_hz
    folded_hz = if_hz - rate_hz * round(if_hz / rate_hz)
    if min(abs(folded_hz), rate_hz / 2 - abs(folded_hz)) < _MIRROR_MARGIN * signal.chip_rate_hz:
        if not if_hz:
            raise InputError("real samples cannot be at zero IF: give --if, or a complex --format")
        raise InputError(
            f"real samples at {rate_hz / 1e6:g} Msps put an IF of {if_hz:.10g} Hz at the edge of "
            f"the band, on its own mirror image{_megahertz_hint(abs(if_hz), 1e5, rate_hz)}"
        )
    if abs(if_hz) > rate_hz:
        found.warnings.append(
            f"The IF of {if_hz / 1e6:g} MHz is above the sample rate; "
            f"the carrier is taken to alias to {folded_hz / 1e6:g} MHz."
        )
    return folded_hz


def antenna_streams(used: Sequence[Antenna], max_antennas: int) -> None:
    if len(used) > max_antennas:
        raise InputError(
            f"{len(used)} antennas are more than the {max_antennas} that can be used here; "
            f"pick some, as in --select 0-{min(max_antennas, 4) - 1}"
            + (f"; {JOIN_ADVICE}" if len({antenna.source for antenna in used}) == len(used) else "")
        )
    if len({antenna.source.layout.is_complex for antenna in used}) > 1:
        raise InputError("some antennas have real samples and others complex ones")


def common_length(lengths: Sequence[tuple[str, int]], needed: int | None, rate_hz: float) -> int:
    """The samples in each file. Lengths may differ only beyond the `needed` samples."""
    shortest_name, shortest = min(lengths, key=lambda named: named[1])
    if shortest == 0:
        raise InputError(f"{shortest_name} is too short to hold one sample")
    if any(length != shortest for _, length in lengths) and (needed is None or needed > shortest):
        listed = ", ".join(f"{name} has {length} samples" for name, length in lengths)
        raise InputError(
            f"the antenna files are of unequal length: {listed}; if they start together, "
            f"--duration can keep to the first {shortest / rate_hz:.12g} s; {JOIN_ADVICE}"
        )
    return shortest
