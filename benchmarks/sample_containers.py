"""Writes samples in each container, with other programs' writers wherever there is one."""

import gzip
import lzma
import struct
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import pmt
import scipy.io
import soundfile
import zstandard
from gnuradio import blocks, gr

RATE_HZ = 4_000_000
TUNED_HZ = 1_575_000_000
MATLAB_73_HEADER = b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM"


def pairs(samples: np.ndarray) -> np.ndarray:
    return samples.astype(np.complex64).view(np.float32).reshape(-1, 2)


def counts(samples: np.ndarray) -> np.ndarray:
    return np.rint(pairs(samples) * 2**15).astype("<i2")


def write_wav(path: Path, samples: np.ndarray, subtype: str = "PCM_16", kind: str = "WAV") -> None:
    values = pairs(samples) if subtype in ("FLOAT", "DOUBLE") else counts(samples)
    soundfile.write(path, values, RATE_HZ, subtype, format=kind)


def write_sdriq(path: Path, samples: np.ndarray, bits: int = 24) -> None:
    header = struct.pack("<IQQII", RATE_HZ, TUNED_HZ, 1_700_000_000_500, bits, 0)
    values = counts(samples) if bits == 16 else counts(samples).astype("<i4") * 256
    path.write_bytes(header + struct.pack("<I", zlib.crc32(header)) + values.tobytes())


def write_file_meta(
    path: Path, samples: np.ndarray, detached: bool = False, tags: tuple = ()
) -> None:
    """`tags` are offsets, keys and PMT values."""
    segment = max(len(samples) // 3, 1)
    sink = blocks.file_meta_sink(
        8, str(path), RATE_HZ, 1, blocks.GR_FILE_FLOAT, True, segment, pmt.make_dict(), detached
    )
    marks = [gr.tag_utils.python_to_tag((at, pmt.intern(key), value)) for at, key, value in tags]
    flowgraph = gr.top_block()
    flowgraph.connect(blocks.vector_source_c(samples, tags=marks), sink)
    flowgraph.run()
    sink.close()


def write_npy(path: Path, array: np.ndarray) -> None:
    with path.open("wb") as file:
        np.save(file, array)


def write_matlab(path: Path, samples: np.ndarray, compress: bool = False) -> None:
    variables = {"note": "a sky", "Fs": RATE_HZ, "x": samples.astype(complex)}
    scipy.io.savemat(path, variables, appendmat=False, do_compression=compress)


def write_matlab_73(path: Path, samples: np.ndarray) -> None:
    with h5py.File(path, "w", userblock_size=512) as file:
        stored = samples.astype(complex).view([("real", float), ("imag", float)])
        file.create_dataset("x", data=stored[None], compression=1, chunks=True)
        file["fs"] = [[float(RATE_HZ)]]
    with path.open("r+b") as file:
        file.write(MATLAB_73_HEADER)


def write_text(path: Path, samples: np.ndarray) -> None:
    path.write_text("I,Q\n" + "".join(f"{i},{q}\n" for i, q in pairs(samples).tolist()))


def write_packed(path: Path, samples: np.ndarray, pack: Callable[[bytes], bytes]) -> None:
    path.write_bytes(pack(counts(samples).tobytes()))


_RATE = {"sample_rate_hz": RATE_HZ}
_RAW = {"format": "ci16", **_RATE}
# The writer, and what `open_recording` still has to be told.
WRITERS: dict[str, tuple[Callable[[Path, np.ndarray], None], dict]] = {
    "wav": (write_wav, {}),
    "wav-8": (partial(write_wav, subtype="PCM_U8"), {}),
    "wav-24": (partial(write_wav, subtype="PCM_24", kind="WAVEX"), {}),
    "wav-float": (partial(write_wav, subtype="FLOAT"), {}),
    "rf64": (partial(write_wav, kind="RF64"), {}),
    "sdriq-16": (partial(write_sdriq, bits=16), {}),
    "sdriq-24": (write_sdriq, {}),
    "file-meta": (write_file_meta, {}),
    "file-meta-detached": (partial(write_file_meta, detached=True), {}),
    "npy": (write_npy, _RATE),
    "matlab-6": (write_matlab, {}),
    "matlab-7": (partial(write_matlab, compress=True), {}),
    "matlab-7.3": (write_matlab_73, {}),
    "text": (write_text, _RATE),
    "gzip": (partial(write_packed, pack=partial(gzip.compress, compresslevel=1, mtime=0)), _RAW),
    "xz": (partial(write_packed, pack=partial(lzma.compress, preset=0)), _RAW),
    "zstd": (partial(write_packed, pack=zstandard.compress), _RAW),
}


def noise(count: int, seed: int = 0) -> np.ndarray:
    """In steps that every container holds exactly."""
    steps = np.random.default_rng(seed).integers(-100, 100, 2 * count, np.int8)
    return (steps / np.float32(128)).view(np.complex64)
