"""Which radio to open, and how to set it."""

from ...blocks.sources.radio_settings import PRESETS, REFERENCES
from ...errors import InputError
from .flags import Settings, flag

_REFERENCES_HELP = f"{', '.join(REFERENCES)} (default internal)"


def _is_timed(text: str) -> bool:
    if text not in ("timed", "untimed"):
        raise InputError(f"write timed or untimed, not {text!r}")
    return text == "timed"


class RadioSettings(Settings):
    """The keywords of `usrp_array_source` or `soapy_source`."""

    HEADING = (
        "radio",
        "--rate, --if, --bandwidth, --signal, --antennas, --channels and --duration apply too.",
    )

    device: str | None = flag(
        "--device ARGS", "a UHD address such as addr=192.168.40.2, or SoapySDR's driver=NAME"
    )
    preset: str | None = flag("--usrp PRESET", f"{', '.join(PRESETS)} (default generic)")
    gain_db: float | None = flag("--gain DB", "fixed (default two thirds of the radio's range)")
    port: str | None = flag("--port NAME", "the antenna connector, such as TX/RX")
    lo_offset_hz: float | None = flag(
        "--lo-offset HZ", "keep the local oscillator this far from the carrier"
    )
    clock_source: str | None = flag("--clock-source NAME", _REFERENCES_HELP)
    time_source: str | None = flag("--time-source NAME", _REFERENCES_HELP)
    timed_tuning: bool | None = flag(
        "--tuning NAME", "timed or untimed (default timed on a TwinRX only)", _is_timed
    )
    external_lo: bool | None = flag("--external-lo", "an N310's LO comes from outside")
    bias_tee: bool | None = flag("--bias-tee", "power the antenna from a Soapy radio")
