"""Spreading codes as logic levels (0 or 1), from the public interface specifications."""

from functools import cache
from pathlib import Path

import numpy as np


@cache
def _table(name: str) -> dict[int, str]:
    lines = (Path(__file__).parent / "code_tables" / f"{name}.txt").read_text().splitlines()
    rows = (line.split() for line in lines if not line.startswith("#"))
    return {int(prn): value for prn, value in rows}


@cache
def _shift_register(feedback_stages: tuple[int, ...]) -> np.ndarray:
    """One period of the output of a register that starts as all ones."""
    stages = max(feedback_stages)
    bits = [1] * stages
    while len(bits) < 2**stages - 1:
        bits.append(sum(bits[-stage] for stage in feedback_stages) % 2)
    return np.array(bits, dtype=np.uint8)


def gps_l1ca(prn: int) -> np.ndarray:
    g2_delay = int(_table("gps_l1ca")[prn])
    return _shift_register((3, 10)) ^ np.roll(_shift_register((2, 3, 6, 8, 9, 10)), g2_delay)


def gps_l5q(prn: int) -> np.ndarray:
    chip = np.arange(10230)
    xa = _shift_register((9, 10, 12, 13))[chip % 8190]
    xb = _shift_register((1, 3, 4, 6, 7, 8, 12, 13))[(chip + int(_table("gps_l5q")[prn])) % 8191]
    return xa ^ xb


def _memory_code(name: str, prn: int) -> np.ndarray:
    octets = bytes.fromhex(_table(name)[prn] + "0")
    return np.unpackbits(np.frombuffer(octets, dtype=np.uint8))[:4092]


def galileo_e1b(prn: int) -> np.ndarray:
    return _memory_code("galileo_e1b", prn)


def galileo_e1c(prn: int) -> np.ndarray:
    return _memory_code("galileo_e1c", prn)
