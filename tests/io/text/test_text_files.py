from datetime import UTC, datetime

import numpy as np
import pytest
from gnuradio.gnss_integrity import InputError
from gnuradio.gnss_integrity.io.outputs.atomic import (
    atomic_output,
    refuse_overwriting,
    write_atomically,
)
from gnuradio.gnss_integrity.io.text.antennas import read_antenna_positions
from gnuradio.gnss_integrity.io.text.decoding import read_text, read_toml
from gnuradio.gnss_integrity.io.text.quantities import (
    parse_duration_s,
    parse_frequency_hz,
    parse_utc,
)


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "file").write_bytes(text.encode(encoding))
        return tmp_path / "file"

    return save


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_text_reads_the_same_however_saved(saved, encoding, line_end):
    assert read_text(saved(f"Zürich{line_end}1{line_end}", encoding)) == "Zürich\n1\n"


def test_unusable_text_files_name_the_cause(saved, tmp_path):
    for path, cause in [(tmp_path / "absent", "no such file"), (tmp_path, "folder")]:
        with pytest.raises(InputError, match=cause):
            read_text(path)
    for text, cause in [(" \n", "empty"), ("x" * 101, "too large"), ("a\1b\2", "not a text")]:
        with pytest.raises(InputError, match=cause):
            read_text(saved(text), max_bytes=100)


@pytest.mark.parametrize(
    "text",
    [
        'Roof scene, March\n\nname = "a; 1,5"\nx = 0.5\nrows = [[0.095, -1], [2, 3.5]]',
        'name = "a; 1,5" # it\'s 1,5\nx = 0,5\nrows = [[0,095; -1]; [2; 3,5]]',
        'name = "a; 1,5";\nx\u00a0= 0,5;\nrows = [\n[0,095; \u22121],\n[2; 3,5],\n]\n',
        '```toml\nname = "a; 1,5"\nx = 5,0e-1\nrows = [[0,095, -1,0], [2,0, 3,5]]\n```',
    ],
)
def test_toml_forgives_what_is_unambiguous(saved, text):
    assert read_toml(saved(text)) == {"name": "a; 1,5", "x": 0.5, "rows": [[0.095, -1], [2, 3.5]]}


def test_toml_keeps_a_tight_list_a_list(saved):
    assert read_toml(saved("x = 0,5\nprns = [1,2,3]")) == {"x": 0.5, "prns": [1, 2, 3]}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("rate = 4,000", "ambiguous"),
        ("rate 4e6\nx = 1", "line 1"),
        ("Title\nx = 1\ny = ", "end of document"),
        ("Only some words", "line 1"),
        ("x = " + "[" * 5000, "not valid TOML"),
    ],
    ids=range(5),
)
def test_toml_refuses_the_rest(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_toml(saved(text))


@pytest.mark.parametrize(
    "text",
    [
        "0,0,0\n0.095,-1.5,2",
        "# roof\n0 0 0\n 0,095  -1,5 2\n",
        "Roof array, 2024\n\nEast (m);North (m);Up (m)\n0;0;0\n0,095;-1,500;2\n;;\n",
        "sep=;\nname;up;north;east;\n;m;m;m\nA;0;0;0;\nB;2;\u22121,5;9,5E-2;",
        'Array\n"0"\t"0"\t"0"\n"0,095"\t"-1,5"\t"2"',
        '# east, north, up\n0, 0, 0\n"0,095", "-1,5", 2',
    ],
)
def test_tables_read_the_same_however_exported(saved, text):
    rows = read_antenna_positions(saved(text))
    np.testing.assert_array_equal(rows, [[0, 0, 0], [0.095, -1.5, 2]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("east,north,up\n0,n/a,0", "line 2, north: 'n/a' is not a number"),
        ("nan,0,0\n1,1,1", "line 1, east"),
        ("0,0,0\n0,095,0,0", "line 2: 4 values"),
        ("east,north\n0,0", "no column 'up'"),
        ("east,north,up", "no rows"),
    ],
)
def test_tables_name_the_bad_cell(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_antenna_positions(saved(text))


@pytest.mark.parametrize(
    "text", [2046000, "2.046e6", "2.046M", "2.046 MHz", "2046 ksps", "2,0460M"]
)
def test_frequencies(text):
    assert parse_frequency_hz(text) == 2_046_000


@pytest.mark.parametrize("text", ["", "fast", "nan", "inf", "1e999", "1e308G", "4,000", True])
def test_not_frequencies(text):
    with pytest.raises(InputError):
        parse_frequency_hz(text)


def test_durations_and_times():
    assert [parse_duration_s(text) for text in (1.5, "200ms", "2 min")] == [1.5, 0.2, 120]
    for text in ("2015-04-08T17:30:0.0Z", "2015-04-08T17:30Z", "2015-04-08 14:00:00-03:30"):
        assert parse_utc(text) == datetime(2015, 4, 8, 17, 30, tzinfo=UTC)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    write_atomically(tmp_path / "out", "old")
    with pytest.raises(KeyboardInterrupt), atomic_output(tmp_path / "out") as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_bad_outputs_are_refused(saved, tmp_path):
    (tmp_path / "link").symlink_to(saved("input"))
    with pytest.raises(InputError, match="is an input"):
        refuse_overwriting(tmp_path / "link", [tmp_path / "file"])
    for path in (tmp_path, tmp_path / "absent" / "out"):
        with pytest.raises(InputError, match="cannot write"):
            write_atomically(path, "")
