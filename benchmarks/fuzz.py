"""Damages good files at random. A reader may read one or refuse it, and do nothing else.

Usage: fuzz.py FOLDER_OF_REAL_DATA [--rounds N] [--seed N]
"""

import argparse
import random
import re
import shutil
import tempfile
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from datetime import datetime, timezone
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from gnuradio.gnss_integrity import InputError, open_recording
from gnuradio.gnss_integrity.io.navigation.sky import receiver_keywords
from sample_containers import WRITERS, noise

_EXTREME_WORDS = (b"\0\0\0\0", b"\xff\xff\xff\xff", b"\xff\xff\xff\x7f", b"\0\0\0\x80", b"\1\0\0\0",
                  b"\x7f\xf0\0\0", b"\x7f\xef\xff\xff", b"\xff" * 8, b"\0" * 8)  # fmt: skip
_EXTREME_NUMBERS = (
    b"0",
    b"-1",
    b"1",
    b"3",
    b"64",
    b"1e9",
    b"1e308",
    b"-1e308",
    b"1e-320",
    b"9" * 25,
    b"nan",
    b"",
)
_NUMBER = re.compile(rb"-?\d*\.?\d+(?:[eEdD][-+]?\d+)?")
# Each with a time at which its orbits hold.
_NAVIGATION = {
    "14601736.18n": (2018, 6, 22, 8),
    "BRDM00DLR_S_20230730000_01D_MN.rnx": (2023, 3, 14, 0),
    "week377.yuma": (2006, 11, 16, 3),
    "week387.sem": (2007, 1, 28, 3),
}


class Target(NamedTuple):
    name: str
    path: Path
    """The file that is damaged."""
    read: Callable[[], None]


def damaged(data: bytes, rng: random.Random) -> bytes:
    # Text that still parses gets further.
    only_numbers = data.isascii() and rng.random() < 0.6
    for _ in range(rng.randint(1, 3)):
        # Headers lie at the start.
        at = rng.randrange(
            min(len(data), 1 << 20 if only_numbers else rng.choice([64, 256, 1 << 20])) + 1
        )
        span, kind = rng.randint(1, 200), 7 if only_numbers else rng.randrange(8)
        if kind < 2:
            data = data[:at] + bytes([rng.randrange(256)]) + data[at + 1 :]
        elif kind == 2:
            word = rng.choice(_EXTREME_WORDS)
            data = data[:at] + word + data[at + len(word) :]
        elif kind == 3:
            data = data[:at] + (data[at + span :] if rng.random() < 0.5 else b"")
        elif kind == 4:
            data = data[: at + span] + data[at:]
        elif number := _NUMBER.search(data, at):
            # Columns of fixed width stay in place.
            new = rng.choice(_EXTREME_NUMBERS).rjust(len(number[0]))
            data = data[: number.start()] + new + data[number.end() :]
    return data


def _read_samples(path: Path, options: dict) -> None:
    for _ in islice(open_recording(path, **options).chunks(1000), 3):
        pass


def _read_orbits(path: Path, start: datetime) -> None:
    sky = receiver_keywords(path, (40, 10, 100), start)["sky"]
    sky.directions([f"{system}{prn:02}" for system in "GE" for prn in range(1, 33)], 0.0)


def targets(folder: Path, real_data: Path) -> Iterator[Target]:
    for name, (write, options) in WRITERS.items():
        write(path := folder / name, noise(60))
        header = Path(f"{path}.hdr")
        read = partial(_read_samples, path, options)
        yield Target(name, header if header.exists() else path, read)
    for source in sorted((real_data / "recordings").glob("ion-*")):
        (own := folder / source.name).mkdir()
        for file in source.iterdir():
            with file.open("rb") as original:
                (own / file.name).write_bytes(original.read(1 << 17))
        path = next(it for it in own.iterdir() if it.suffix in (".sdrx", ".xml", ".smfx"))
        yield Target(source.name, path, partial(_read_samples, path, {}))
    for name, time_of_orbits in _NAVIGATION.items():
        path = Path(shutil.copyfile(real_data / "navigation" / name, folder / name))
        start = datetime(*time_of_orbits, tzinfo=timezone.utc)
        yield Target(name, path, partial(_read_orbits, path, start))


def fuzz(target: Target, rounds: int, seed: int) -> tuple[int, float, dict[str, str]]:
    """How many files were refused, the most CPU time that one took, and the failures by place."""
    good, refused, slowest_s, failures = target.path.read_bytes(), 0, 0.0, {}
    target.read()
    for round_ in range(rounds):
        target.path.write_bytes(damaged(good, random.Random(f"{seed} {round_} {target.name}")))
        start_s = time.process_time()
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", RuntimeWarning)
                target.read()
        except InputError:
            refused += 1
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            failures[f"{place.filename}:{place.lineno}"] = f"round {round_}: {error!r}"
        slowest_s = max(slowest_s, time.process_time() - start_s)
    target.path.write_bytes(good)
    return refused, slowest_s, failures


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("real_data", type=Path)
    parser.add_argument("--rounds", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    failed = False
    with tempfile.TemporaryDirectory() as folder:
        for target in targets(Path(folder), arguments.real_data):
            refused, slowest_s, failures = fuzz(target, arguments.rounds, arguments.seed)
            print(f"{target.name}: {refused} refused, slowest {slowest_s:.2f} s", flush=True)
            for place, failure in failures.items():
                print(f"    {place}: {failure[:200]}")
            failed |= bool(failures)
    return int(failed)


if __name__ == "__main__":
    raise SystemExit(main())
