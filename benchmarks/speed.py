"""Speed of `gnss-integrity monitor`, start-up included, with all default detectors on.

Each case is simulated into a file once and monitored a few times; the best wall time counts.
Run it on an idle machine. The first case is also given to Debian's gnss-sdr, if installed.
"""

import argparse
import contextlib
import json
import resource
import shutil
import subprocess
import tempfile
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from trials import print_table

from gnuradio import gnss_integrity as gi  # isort: skip

RUN = Path(__file__).resolve().parents[1] / "tools" / "run"


@dataclass(frozen=True)
class Case:
    rate_hz: float
    antennas: int
    satellites: int
    duration_s: float
    taps: int | None = None
    signal: str = "gps-l1ca"


TARGETS = [
    Case(4e6, 1, 11, 60),
    Case(10e6, 4, 12, 30, taps=37),
    Case(25e6, 2, 12, 20),
    Case(25e6, 1, 12, 30, signal="gps-l5q"),
]
_BASE = Case(10e6, 2, 8, 10, taps=21)
GROWTH = [
    _BASE,
    *(replace(_BASE, taps=taps) for taps in (11, 61, 121)),
    *(replace(_BASE, antennas=antennas) for antennas in (1, 4, 8)),
    *(replace(_BASE, satellites=satellites) for satellites in (4, 16)),
    *(replace(_BASE, rate_hz=rate_hz) for rate_hz in (5e6, 20e6)),
]


def write_samples(case: Case, path: Path) -> None:
    scene = {
        "signal": case.signal,
        "sample_rate_hz": case.rate_hz,
        "duration_s": case.duration_s,
        "prns": list(range(1, case.satellites + 1)),
        "array": {"antennas": case.antennas},
        "front_end": {"bits": 8},
    }
    with path.open("wb") as file:
        for chunk in gi.scene_chunks(scene):
            (128 * np.ascontiguousarray(chunk.T).view(np.float32)).astype(np.int8).tofile(file)


def timed(command: list[str], folder: Path) -> tuple[float, float, str]:
    """Wall and CPU seconds, and the output."""
    before, start_s = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    result = subprocess.run(
        command, cwd=folder, capture_output=True, text=True, check=True, stdin=subprocess.DEVNULL
    )
    wall_s, after = time.perf_counter() - start_s, resource.getrusage(resource.RUSAGE_CHILDREN)
    return wall_s, sum(after[:2]) - sum(before[:2]), result.stdout


def monitor_command(case: Case, folder: Path) -> list[str]:
    # A step that divides 0.2 chip keeps the code loop's taps among the ones asked for.
    step_chips = 0.2 / np.ceil(((case.taps or 11) - 1) / 10)
    taps = (
        ""
        if case.taps is None
        else f"taps_chips = {((np.arange(case.taps) - case.taps // 2) * step_chips).tolist()}"
    )
    (folder / "taps.toml").write_text(f"[receiver]\n{taps}\n")
    flags = f"--format ci8 --rate {case.rate_hz} --channels {case.antennas} --signal {case.signal}"
    return [
        str(RUN),
        "monitor",
        "samples",
        *flags.split(),
        "--config",
        "taps.toml",
        "--events",
        "-",
    ]


def cpu_by_thread(command: list[str], folder: Path) -> Counter[str]:
    """Seconds by thread name. Searches run on threads named after the block that starts them."""
    seconds = {}
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            for task in Path(f"/proc/{process.pid}/task").glob("*"):
                with contextlib.suppress(OSError):
                    name = (task / "comm").read_text().rstrip("0123456789\n")
                    seconds[task.name, name] = (
                        int((task / "schedstat").read_text().split()[0]) / 1e9
                    )
            time.sleep(0.02)
    totals: Counter[str] = Counter()
    for name in {name for _, name in seconds}:
        totals[name] = sum(spent for (_, its_name), spent in seconds.items() if its_name == name)
    return totals


def time_monitor(case: Case, folder: Path) -> tuple[float, float]:
    wall_s, cpu_s, output = timed(monitor_command(case, folder), folder)
    summary = json.loads(output.splitlines()[-1])
    watched = [
        it for it in summary["satellites"].values() if it["monitored_s"] > 0.95 * case.duration_s
    ]
    assert (summary["verdict"], len(watched)) == ("clean", case.satellites), summary
    return wall_s, cpu_s


def gnss_sdr_command(
    folder: Path, rate_hz: float, prns: Sequence[int], signal: str, *, with_fix: bool = False
) -> list[str]:
    """For the 8-bit file `samples` in that folder. It writes the configuration there."""
    band, name = ("1C", "GPS_L1_CA") if signal == "gps-l1ca" else ("1B", "Galileo_E1")
    gps = band == "1C"
    settings = {
        "GNSS-SDR.internal_fs_sps": int(rate_hz),
        "SignalSource.implementation": "File_Signal_Source",
        "SignalSource.filename": "samples",
        "SignalSource.item_type": "ibyte",
        "SignalSource.sampling_frequency": int(rate_hz),
        "SignalConditioner.implementation": "Signal_Conditioner",
        "DataTypeAdapter.implementation": "Ibyte_To_Complex",
        "InputFilter.implementation": "Pass_Through",
        "Resampler.implementation": "Pass_Through",
        f"Channels_{band}.count": len(prns),
        "Channels.in_acquisition": len(prns),
        **{f"Channel{index}.satellite": prn for index, prn in enumerate(prns)},
        f"Acquisition_{band}.implementation": (
            f"{name}_PCPS{'' if gps else '_Ambiguous'}_Acquisition"
        ),
        f"Acquisition_{band}.pfa": 0.001,
        f"Acquisition_{band}.doppler_max": 5000,
        f"Acquisition_{band}.doppler_step": 125 if gps else 50,
        f"Acquisition_{band}.blocking": "true",
        f"Tracking_{band}.implementation": f"{name}_DLL_PLL{'' if gps else '_VEML'}_Tracking",
        f"Tracking_{band}.pll_bw_hz": 35 if gps else 15,
        f"Tracking_{band}.dll_bw_hz": 0.5 if with_fix else 2,
        f"TelemetryDecoder_{band}.implementation": f"{name}{'' if gps else 'B'}_Telemetry_Decoder",
        "Observables.implementation": "Hybrid_Observables",
        "PVT.implementation": "RTKLIB_PVT",
        "PVT.output_enabled": "false",
        "PVT.flag_rtcm_server": "false",
    }
    if with_fix:
        settings |= {"PVT.iono_model": "Broadcast", "PVT.trop_model": "Saastamoinen"}
    lines = [f"{key}={value}" for key, value in settings.items()]
    (folder / "receiver.conf").write_text("\n".join(["[GNSS-SDR]", *lines, ""]))
    return ["gnss-sdr", "--config_file=receiver.conf", f"--log_dir={folder}", "--keyboard=false"]


def time_gnss_sdr(case: Case, folder: Path) -> tuple[float, float]:
    command = gnss_sdr_command(folder, case.rate_hz, range(1, case.satellites + 1), case.signal)
    wall_s, cpu_s, output = timed(command, folder)
    losses = output.count("Loss of lock")
    held = output.count("Tracking of GPS") - losses
    print(f"gnss-sdr ended with {held} satellites in lock, after {losses} losses")
    return wall_s, cpu_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--growth", action="store_true", help="vary one size at a time instead")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--threads", action="store_true", help="also show where the time goes")
    arguments = parser.parse_args()
    rows, written = [], None
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for case in GROWTH if arguments.growth else TARGETS:
            if written != replace(case, taps=None):
                written = replace(case, taps=None)
                write_samples(case, folder / "samples")
            timers = {"monitor": time_monitor}
            if case == TARGETS[0] and shutil.which("gnss-sdr"):
                timers["gnss-sdr"] = time_gnss_sdr
            # The programs take turns, so that a slow spell of the machine meets them both.
            rounds = [
                [it(case, folder) for it in timers.values()] for _ in range(arguments.repeats)
            ]
            times = dict(zip(timers, map(min, zip(*rounds, strict=True)), strict=True))
            if arguments.threads:
                spent = cpu_by_thread(monitor_command(case, folder), folder).most_common()
                print(case, {name: f"{it / case.duration_s:.1%}" for name, it in spent}, flush=True)
            taps = case.taps or len(gi.Receiver(case.rate_hz, signal=case.signal).taps_chips)
            for program, (wall_s, cpu_s) in times.items():
                sizes = [
                    case.rate_hz / 1e6,
                    case.antennas,
                    case.satellites,
                    taps if program == "monitor" else 3,
                ]
                figures = (wall_s, case.duration_s / wall_s, cpu_s / case.duration_s)
                rows.append(
                    [
                        program,
                        case.signal,
                        *sizes,
                        case.duration_s,
                        *(f"{it:.2f}" for it in figures),
                    ]
                )
    sizes_text = ["Msps", "Antennas", "Satellites", "Taps", "Signal s"]
    print_table(
        ["Program", "Signal", *sizes_text, "Wall s", "Times real time", "Cores at real time"], rows
    )


if __name__ == "__main__":
    main()
