"""The first fix and its errors under random open skies, and what other programs make of them.

fixes: each sky is monitored cold and with a navigation file, at 4 Msps.
others: gnss-sdr on a scene's samples, and RTKLIB on our RINEX of them. Both must be installed.
long: ten minutes of open sky, and outages as long, at 2.048 Msps.
"""

import argparse
import json
import re
import subprocess
import tempfile
from datetime import datetime
from pathlib import Path

import numpy as np
from gnuradio.gnss_integrity.navigation.geodesy import Site
from random_scenes import error_m, known_navigation, placed_sky
from speed import RUN, gnss_sdr_command
from trials import monitored, print_table, resident_mb, run_all, study_parser

RATE_HZ = 4e6
SIGNALS = ("gps-l1ca", "galileo-e1c")
_LONGEST_S = 42
_RETURN_S = 645
_SITE = Site(48.1, 11.6, 550)
_OTHERS_SCENE = """
signal = "{signal}"
duration_s = 70
site = {site}
start_utc = "2025-06-01T08:17:03.4Z"
front_end = {{ bits = 8 }}
"""


def first_fix(item: tuple[int, str, bool]) -> tuple[float, ...]:
    """Its time, its errors in metres and microseconds, and its protection level."""
    seed, signal, with_file = item
    keys = placed_sky(seed, _LONGEST_S, 1, RATE_HZ, signal)
    known = {"navigation": known_navigation(keys)} if with_file else {}
    events = monitored(keys, {}, known=known, until=lambda it: it["event"] == "fix")[0]
    fix = next((event for event in events if event["event"] == "fix"), None)
    if fix is None:
        return (np.inf,) * 4
    since = datetime.fromisoformat(fix["utc"]) - datetime.fromisoformat(keys["start_utc"])
    true_s = fix["time_s"] * (1 - 1e-6 * keys["front_end"]["clock_offset_ppm"])
    wrong_m = error_m(Site(*(fix[name] for name in Site._fields)), Site(*keys["site"]))
    late_us = 1e6 * abs(since.total_seconds() - true_s)
    return fix["time_s"], wrong_m, late_us, fix["protection_m"] or np.inf


def fixes(arguments: argparse.Namespace) -> None:
    rows, seeds = [], range(arguments.first_seed, arguments.first_seed + arguments.skies)
    for signal in SIGNALS:
        for with_file in False, True:
            found = np.array(
                run_all(first_fix, [(it, signal, with_file) for it in seeds], arguments)
            )
            cells = [f"{np.median(column):.1f}, {column.max():.1f}" for column in found.T]
            rows.append([f"`{signal}`", "yes" if with_file else "no", *cells])
    print("Medians and maxima:")
    headings = "First fix (s)", "Error (m)", "Time error (µs)", "Protection level (m)"
    print_table(["Signal", "Navigation file", *headings], rows)


def _errors_text(sites: list[Site]) -> str:
    errors_m = [error_m(site, _SITE) for site in sites]
    return f"{len(sites)}: {np.median(errors_m):.1f}, {max(errors_m):.1f}" if sites else "none"


def others_of(signal: str) -> list[str]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def run(*command: object) -> str:
            options = {"cwd": folder, "check": True, "stdin": subprocess.DEVNULL}
            return subprocess.run(
                [*map(str, command)], capture_output=True, text=True, **options
            ).stdout

        (folder / "scene.toml").write_text(_OTHERS_SCENE.format(signal=signal, site=list(_SITE)))
        run(RUN, "simulate", "scene.toml", "-o", "sky")
        (folder / "samples").symlink_to("sky.sigmf-data")
        events = run(RUN, "monitor", "sky", "--signal", signal, "--rinex", "ours", "--events", "-")
        summary = json.loads(events.splitlines()[-1])
        ours = Site(*(summary["position"][name] for name in Site._fields))

        (folder / "rtklib.conf").write_text("pos1-ionoopt=brdc\npos1-tropopt=saas\npos1-navsys=9\n")
        solved = run("rnx2rtkp", "-k", "rtklib.conf", "-p", "0", "ours.obs", "ours.nav")
        lines = [line.split() for line in solved.splitlines() if not line.startswith("%")]
        rtklib = [Site(*map(float, line[2:5])) for line in lines]

        prns = [int(name[1:]) for name in summary["satellites"]]
        printed = run(*gnss_sdr_command(folder, RATE_HZ, prns, signal, with_fix=True))
        places = re.findall(r"Lat = (\S+) \[deg\], Long = (\S+) \[deg\], Height = (\S+)", printed)
        theirs = [Site(*map(float, place)) for place in places]
    return [f"`{signal}`", _errors_text([ours]), _errors_text(rtklib), _errors_text(theirs)]


def others(arguments: argparse.Namespace) -> None:
    print("Fixes: their median and largest error in metres")
    print_table(
        ["Signal", "Our last", "RTKLIB", "gnss-sdr"], run_all(others_of, SIGNALS, arguments)
    )


def long_run(item: tuple[int, str]) -> list[object]:
    seed, case = item
    keys = placed_sky(seed, 600 if case == "open sky" else _RETURN_S + 40, 1, 2.048e6)
    if case != "open sky":
        keys["obstructions"] = [{"start_s": _RETURN_S - 600, "stop_s": _RETURN_S}]
    if case == "outage, then a spoofer":
        del keys["obstructions"][0]["stop_s"]
        latitude_deg, *rest = keys["site"]
        keys["spoofers"] = [
            {"start_s": _RETURN_S, "level_db": 0, "site": [latitude_deg + 1, *rest]}
        ]
    sizes_mb, errors_m = [], [0.0]

    def note(items: np.ndarray) -> None:
        for fix in items["position"][items["position"]["fresh"]]:
            sizes_mb.append(resident_mb())
            if fix["trusted"]:
                site = Site(*(fix[name] for name in Site._fields))
                errors_m.append(error_m(site, Site(*keys["site"])))

    events = monitored(keys, {}, on_status=note)[0]
    alarms = [it for it in events if it["event"] == "verdict" and it["state"] == "alarm"]
    first = f"`{alarms[0]['cause']}` at {alarms[0]['time_s']:.1f} s" if alarms else "none"
    trusted = events[-1]["position"] and events[-1]["position"]["trusted"]
    memory = f"{max(sizes_mb[:120]):.0f}, {max(sizes_mb):.0f}"
    return [case, first, len(errors_m) - 1, f"{max(errors_m):.1f}", bool(trusted), memory]


def long(arguments: argparse.Namespace) -> None:
    cases = [(arguments.first_seed, it) for it in ("open sky", "outage", "outage, then a spoofer")]
    print(f"An outage ends at {_RETURN_S} s. The spoofer gives a place 111 km to the north.")
    headings = "First alarm", "Trusted fixes", "Their largest error (m)", "Trusted at the end"
    print_table(
        ["Scene", *headings, "Memory by 120 epochs, and at most (MB)"],
        run_all(long_run, cases, arguments),
    )


def main() -> None:
    parser = study_parser(__doc__)
    parser.add_argument("study", choices=["fixes", "others", "long"])
    parser.add_argument("--skies", type=int, default=20, help="for each row of `fixes`")
    arguments = parser.parse_args()
    {"fixes": fixes, "others": others, "long": long}[arguments.study](arguments)


if __name__ == "__main__":
    main()
