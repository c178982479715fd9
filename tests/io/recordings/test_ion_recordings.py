import re
from contextlib import suppress

import numpy as np
import pytest
from gnuradio.gnss_integrity import InputError, open_recording
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support.strategies import FLOATS

REPEATABLE = settings(
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=200,
    suppress_health_check=list(HealthCheck),
)
# The value of the two-bit codes 0 to 3.
TWO_BITS = {
    "TC": (0, 1, -2, -1), "TCA": (1, 3, -3, -1), "OB": (-2, -1, 0, 1), "OBA": (-3, -1, 1, 3),
    "SM": (0, 1, 0, -1), "SMA": (1, 3, -1, -3), "OG": (-2, -1, 1, 0), "OGA": (-3, -1, 3, 1),
    "MS": (0, 0, 1, -1), "MSA": (1, -1, 3, -3),
}  # fmt: skip


def xml(tag, *children, id=None, **fields):
    inner = "".join(f"<{name}>{value}</{name}>" for name, value in fields.items())
    return f"<{tag}{f' id={id!r}' if id else ''}>{inner}{''.join(children)}</{tag}>"


def stream(id="a", band="L1", **fields):
    usual = {"ratefactor": 1, "quantization": 8, "packedbits": 16, "format": "IQ", "encoding": "TC"}
    return xml("stream", f'<band id="{band}"/>', id=id, **{**usual, **fields})


def block(lump=None, chunk=None, **fields):
    chunk = {"sizeword": 1, "countwords": 2, **(chunk or {})}
    return xml("block", xml("chunk", lump or xml("lump", stream()), **chunk), **fields)


def metadata(blocks=None, files=None, **band):
    return xml(
        "metadata",
        xml("lane", '<system id="s"/>', blocks or block(), id="lane"),
        '<system id="s"><freqBase units="MHz">8</freqBase></system>',
        xml("band", id="L1", **{"centerfreq": 1575.42e6, "translatedfreq": 1e6, **band}),
        xml("band", id="L2", centerfreq=1227.6e6, translatedfreq=0),
        files or xml("file", '<lane id="lane"/>', url="a.dat"),
    )


def opened(folder, text, data, **options):
    (folder / "a.dat").write_bytes(data)
    (folder / "a.sdrx").write_text(text)
    return open_recording(folder / "a.sdrx", **options)


def everything(recording, chunk=7):
    return np.hstack(list(recording.chunks(chunk)))


@pytest.mark.parametrize("encoding", TWO_BITS)
def test_encodings(tmp_path, encoding):
    lump = xml("lump", stream(quantization=2, packedbits=2, format="IF", encoding=encoding))
    samples = everything(opened(tmp_path, metadata(block(lump, {"countwords": 1})), b"\x1b"))
    assert tuple(samples[0] * (4 if encoding[-1] == "A" else 2)) == TWO_BITS[encoding]


@REPEATABLE
@given(st.data())
def test_any_layout_gives_back_the_samples_packed_into_it(tmp_path, data):
    """The packer works on a string of 0s and 1s, one field after another."""

    def draw(*choices):
        return data.draw(st.sampled_from(choices))

    random = np.random.default_rng(data.draw(st.integers(0, 99)))
    order, factor = draw("IF", "IFn", "IQ", "QI", "IQn", "InQ", "QnI", "QnIn"), draw(1, 2, 3)
    parts = re.findall("IFn?|In?|Qn?", order)
    streams = [
        {
            "id": f"s{index}",
            "band": band,
            "ratefactor": factor,
            "format": order,
            "quantization": draw(1, 2, 3, 4, 8, 12, 16, 24),
            "alignment": draw("Left", "Right"),
            "shift": draw("Left", "Right"),
        }
        for index, band in enumerate(draw(["L1"], ["L2", "L1"], ["L1", "L2", "L1"]))
    ]
    for fields in streams:
        fields["packedbits"] = factor * len(parts) * fields["quantization"] + draw(0, 0, 3)
    lump_bits, word_bytes = sum(fields["packedbits"] for fields in streams), draw(1, 2, 4, 8)
    words = -(-draw(1, 2) * lump_bits // (8 * word_bytes))
    lumps = 8 * word_bytes * words // lump_bits
    chunk = {
        "sizeword": word_bytes,
        "countwords": words,
        "endian": draw("Little", "Big"),
        "padding": draw("Head", "Tail"),
        "wordshift": draw("Left", "Right"),
    }
    lump_shift, header, footer = draw("Left", "Right"), draw(0, 5), draw(0, 2)
    expected = {fields["id"]: [] for fields in streams}

    def sample_bits(fields):
        bits = fields["quantization"]
        values = random.integers(-(2 ** (bits - 1)), 2 ** (bits - 1), len(parts))
        weights = [(1j if part[0] == "Q" else 1) * (-1 if "n" in part else 1) for part in parts]
        expected[fields["id"]].append(values @ weights / 2 ** (bits - 1))
        return "".join(format(value % 2**bits, f"0{bits}b") for value in values)

    def shifted(items, shift):
        return items if shift == "Left" else items[::-1]

    def field_bits(fields):
        bits = "".join(shifted([sample_bits(fields) for _ in range(factor)], fields["shift"]))
        return (bits.ljust if fields["alignment"] == "Left" else bits.rjust)(
            fields["packedbits"], "1"
        )

    def chunk_bytes():
        bits = "".join(
            shifted(["".join(map(field_bits, streams)) for _ in range(lumps)], lump_shift)
        )
        bits = (bits.ljust if chunk["padding"] == "Tail" else bits.rjust)(
            8 * word_bytes * words, "1"
        )
        stored = [
            int(word, 2).to_bytes(word_bytes, chunk["endian"].lower())
            for word in re.findall("." * 8 * word_bytes, bits)
        ]
        return b"".join(shifted(stored, chunk["wordshift"]))

    stored = b"".join(
        b"h" * header + chunk_bytes() + chunk_bytes() + b"f" * footer for _ in range(4)
    )
    lump = xml("lump", *(stream(**fields) for fields in streams), shift=lump_shift)
    blocks = block(lump, chunk, cycles=2, sizeheader=header, sizefooter=footer) * draw(1, 2)
    samples = everything(opened(tmp_path, metadata(blocks), stored), draw(5, 1000))
    assert samples.tolist() == [expected[f["id"]] for f in streams if f["band"] == "L1"]


def test_floats(tmp_path):
    lump = xml("lump", stream(quantization=32, packedbits=64, format="QI", encoding="FP"))
    text = metadata(block(lump, {"sizeword": 4, "endian": "Big"}))
    assert everything(opened(tmp_path, text, np.array([1.5, -300], ">f4").tobytes())) == -300 + 1.5j


def test_an_inverted_band_off_the_carrier_is_turned_upright(tmp_path):
    # The carrier is 0.5 MHz above the centre, so it is stored 0.5 MHz below the IF of 2 MHz.
    text = metadata(centerfreq=1574.92e6, translatedfreq=2e6, inverted="true", bandwidth=5e6)
    recording = opened(tmp_path, text, b"\x40\x20")
    assert (recording.if_hz, recording.bandwidth_hz) == (-1.5e6, 4e6)
    assert everything(recording) == 0.5 - 0.25j


def test_linked_files_follow_each_other_and_includes_are_read(tmp_path):
    lane = '<lane id="lane"/>'
    (tmp_path / "first one.dat").write_bytes(b"???\1\2")
    (tmp_path / "common.xml").write_text(metadata(files=" "), encoding="utf-16")
    second = xml("file", lane, url=r"C:\captures\a.dat")
    first = xml("file", lane, url="first%20one.dat", offset=3, next="a.dat")
    recording = opened(tmp_path, xml("metadata", second, first, include="common.xml"), b"\3\4")
    assert (128 * everything(recording)).tolist() == [[1 + 2j, 3 + 4j]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<!DOCTYPE m [<!ENTITY a "aa">]><metadata>&a;</metadata>', "entities"),
        ('<!DOCTYPE m SYSTEM "a.dat"><metadata>&a;</metadata>', "entities"),
        ("<metadata>" + " " * (4 << 20) + "</metadata>", "too large"),
        ("<a>" * 1000, "nested"),
        (metadata()[:-3], "not well-formed"),
        ("<html/>", "not ION metadata"),
        (metadata(centerfreq=1176.45e6), "no stream holds gps-l1ca.*1176.45 MHz"),
        (metadata().replace("a.dat", "b.dat"), "b.dat: no such file"),
        (metadata().replace('<band id="L1"/>', '<band id="L9"/>'), "L9.* is not defined"),
        (metadata(block(chunk={"countwords": 10**9})), "too large"),
        (metadata(block(chunk={"countwords": 1})), "do not fit"),
        (metadata(block(xml("lump", stream(encoding="TCX")))), "unknown <encoding>"),
    ],
    ids=range(12),
)
def test_bad_metadata_names_its_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        opened(tmp_path, text, bytes(64))


@REPEATABLE
@given(st.data())
def test_any_damaged_value_is_read_in_full_or_refused(tmp_path, data):
    text = metadata(block(cycles=3, sizeheader=2, sizefooter=1), bandwidth=4e6)
    field = data.draw(st.sampled_from(list(re.finditer(r"(?<=>)[^<>]+(?=<)", text))))
    value = data.draw(st.integers(-1, 70) | st.integers() | FLOATS | st.text(max_size=4))
    recording = None
    with suppress(InputError):
        recording = opened(
            tmp_path, f"{text[: field.start()]}{value}{text[field.end() :]}", bytes(90)
        )
    if recording:
        assert everything(recording).shape == (1, recording.sample_count)


@pytest.mark.parametrize(
    ("lane", "centre_hz", "expected"),
    [
        ("lane", 1575.42e6, [[1 + 2j, 3 + 4j]]),
        ("other", 1575.42e6, [[1 + 2j], [3 + 4j]]),
        ("other", 1176.45e6, [[1 + 2j]]),
    ],
)
def test_a_file_set_continues_a_lane_or_adds_one(tmp_path, lane, centre_hz, expected):
    (tmp_path / "b.dat").write_bytes(b"\3\4")
    (tmp_path / "1.xml").write_text(metadata())
    second = metadata(centerfreq=centre_hz).replace("a.dat", "b.dat")
    (tmp_path / "2.xml").write_text(re.sub("id=.lane.", f'id="{lane}"', second))
    members = xml("fileset", xml("file", "1.xml"), xml("file", "2.xml"))
    recording = opened(tmp_path, xml("metadata", members), b"\1\2")
    assert (128 * everything(recording)).tolist() == expected


@pytest.mark.parametrize(
    "base",
    [
        '<freqBase units="MHz">25/3</freqBase>',
        '<freqBase format="Ratio" units="kHz">25000/3</freqBase>',
        '<freqBase format="Ratio">25000000/3</freqBase>',
        '<freqBase format="Ratio">25 / 3 MHz</freqBase>',
    ],
)
def test_a_frequency_may_be_a_ratio_in_any_unit(tmp_path, base):
    text = metadata().replace('<freqBase units="MHz">8</freqBase>', base)
    assert opened(tmp_path, text, bytes(8)).sample_rate_hz == pytest.approx(25e6 / 3, abs=1e-5)
