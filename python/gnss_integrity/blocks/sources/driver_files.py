"""Which files the radios' drivers lack. No device is looked for, and no driver is loaded."""

import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

SYSTEM_ROOT = Path("/")
_B210_FILES = ("usrp_b200_fw.hex", "usrp_b210_fpga.bin")
_PACKAGED_MODULES = ("airspy", "bladerf", "hackrf", "lms7", "rtlsdr")
# Drivers whose module has another name.
_MODULE_OF_DRIVER = {"lime": "lms7", "miri": "mirisdr"}


class Lack(NamedTuple):
    problem: str
    fix: str


def _found(*patterns: str) -> list[Path]:
    prefixes = ("", "usr", "usr/local", "etc", sys.prefix.lstrip("/"))
    return [
        path for prefix in prefixes for it in patterns for path in (SYSTEM_ROOT / prefix).glob(it)
    ]


def _listed(variable: str) -> list[Path]:
    return [Path(name) for name in os.environ.get(variable, "").split(os.pathsep) if name]


def missing_uhd_images() -> Lack | None:
    folders = _listed("UHD_IMAGES_DIR") + _found("share/uhd/images", "share/uhd/*/images")
    if any(all((folder / name).is_file() for name in _B210_FILES) for folder in folders):
        return None
    install = "" if _found("bin/uhd_images_downloader") else "sudo apt install uhd-host; "
    return Lack(
        "UHD has no firmware and FPGA image to load into a B210",
        f"{install}sudo uhd_images_downloader -t b2xx",
    )


def missing_uhd_rules() -> Lack | None:
    if _found("lib/udev/rules.d/*uhd*.rules", "udev/rules.d/*uhd*.rules"):
        return None
    return Lack(
        "without UHD's udev rules only root can open a USRP on USB",
        "sudo apt install uhd-host, and plug the radio in again",
    )


def lacks_of_usrp(address: Mapping[str, str]) -> list[Lack | None]:
    """One on the network holds its own image, and needs no rules."""
    networked = any("addr" in key for key in address) or address.get("type", "b200") != "b200"
    return [] if networked else [missing_uhd_images(), missing_uhd_rules()]


def soapy_modules() -> list[str]:
    """Their names in lower case, such as rtlsdr."""
    folders = _listed("SOAPY_SDR_PLUGIN_PATH")
    folders += _found("lib*/SoapySDR/modules*", "lib/*/SoapySDR/modules*")
    names = {file.stem.lower() for folder in folders for file in folder.glob("*.so")}
    return sorted(name.removeprefix("lib").removesuffix("support") for name in names)


def missing_soapy_module(driver: str) -> Lack | None:
    module = _MODULE_OF_DRIVER.get(driver.lower(), driver.lower())
    if module in soapy_modules():
        return None
    if module in _PACKAGED_MODULES:
        fix = f"sudo apt install soapysdr0.8-module-{module}"
    elif module == "sdrplay":
        fix = "install SDRplay's API, and build SoapySDRPlay3"
    else:
        fix = "check the name, or find its package with apt search soapysdr0.8-module"
    return Lack(f"no SoapySDR module for driver={driver} was found", fix)
