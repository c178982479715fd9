import gzip
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest
from gnuradio.gnss_integrity import InputError, load_navigation
from gnuradio.gnss_integrity.io.navigation.sky import load_sky

# Azimuth and elevation from RTKLIB 2.4.3 (through pyrtklib 0.2.7): readrnx and eph2pos, or
# alm2pos, then geodist and satazel.
RTKLIB = {
    "14601736.18n": ("2018-06-22T08:30", (-33.8, 151.1, 80),
                     {"G07": (150.356, 62.324), "G09": (23.482, 52.384)}),
    "BRDC00IGS_R_20201360000_01D_MN.rnx": ("2020-05-15T00:20", (48.2, 11.8, 550),
                                           {"E24": (56.122, 26.937)}),
    "BRDM00DLR_S_20230730000_01D_MN.rnx": ("2023-03-14T00:30", (37.4, -122.2, 30),
                                           {"G02": (243.260, 47.501), "E01": (153.399, 43.686),
                                            "E02": (333.914, -59.890)}),
    "ELKO00USA_R_20182100000_01D_MN.rnx.gz": ("2018-07-29T12:10", (40.9, -115.8, 1600),
                                              {"G07": (46.842, 71.498), "G28": (241.266, 50.375),
                                               "E27": (310.086, 67.920), "E30": (54.900, 45.209)}),
    "brdc0010.22n": ("2022-01-01T23:50", (35.7, 139.8, 10),
                     {"G15": (21.424, 65.579), "G18": (263.870, 42.636)}),
    "brdc1180.21n": ("2021-04-28T20:15", (-18.9, 47.6, 1280),
                     {"G27": (206.136, 61.632), "G16": (164.071, 43.593)}),
    "week377.yuma": ("2006-11-16T03:00", (30.4, -97.7, 230),
                     {"G06": (271.557, 74.649), "G29": (90.402, 53.012)}),
    "week387.sem": ("2007-01-28T03:00", (30.4, -97.7, 230),
                    {"G14": (331.080, 63.595), "G18": (92.154, 36.788)}),
}  # fmt: skip
KINDS = ["14601736.18n", "BRDM00DLR_S_20230730000_01D_MN.rnx", "week377.yuma", "week387.sem"]


@pytest.fixture
def folder(real_data):
    return real_data / "navigation"


def load(path, name=None, later=timedelta(0)):
    start, site, _ = RTKLIB[name or path.name]
    return load_sky(path, site, datetime.fromisoformat(start) + later)


def assert_as_rtklib(sky, name, time_s=0):
    expected = RTKLIB[name][2]
    found = sky.directions(list(expected), time_s)
    np.testing.assert_allclose(found, list(expected.values()), atol=0.005)


@pytest.mark.parametrize("name", RTKLIB)
def test_directions_agree_with_rtklib(folder, name):
    assert_as_rtklib(load(folder / name, later=timedelta(minutes=-10)), name, time_s=600)


@pytest.mark.parametrize("name", KINDS)
@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: ("Saved by me\n\n" + text.replace("\n", "  \n\n")).encode("utf-8-sig"),
        lambda text: gzip.compress("\n".join(map(str.rstrip, text.splitlines())).encode()),
    ],
)
def test_a_file_saved_another_way_reads_the_same(folder, tmp_path, name, resave):
    (tmp_path / "copy").write_bytes(resave((folder / name).read_text()))
    assert_as_rtklib(load(tmp_path / "copy", name), name)


def test_an_almanac_week_rolls_over(folder):
    # Four leap seconds came between 2006 and 2026.
    sky = load(folder / "week377.yuma", later=timedelta(weeks=1024, seconds=-4))
    assert_as_rtklib(sky, "week377.yuma")


def test_a_time_zone_is_honoured(folder):
    start = datetime(2022, 1, 2, 8, 50, tzinfo=timezone(timedelta(hours=9)))
    assert_as_rtklib(load_sky(folder / "brdc0010.22n", (35.7, 139.8), start), "brdc0010.22n")


def test_what_is_unknown_or_has_expired_is_nan(folder):
    sky = load(folder / "14601736.18n")
    assert np.isnan(sky.directions(["G07", "G01", "E07"], 0)[:, 0]).tolist() == [False, True, True]
    assert np.isnan(sky.directions(["G07"], 8 * 86400)).all()
    assert sky.directions([], 0).shape == (0, 2)


def test_a_file_without_gps_or_galileo_says_so(folder):
    with pytest.raises(InputError, match="no usable GPS or Galileo orbit"):
        load(folder / "WTZS00DEU_R_20230800000_01D_MN.rnx", "brdc0010.22n")


@pytest.mark.parametrize(("name", "date"), [(KINDS[0], "2018-06-22"), (KINDS[2], "2006-11-15")])
def test_a_stale_file_gives_its_date(folder, name, date):
    with pytest.raises(InputError, match=f"stale: its orbits are for {date}"):
        load(folder / name, later=timedelta(days=40))


@pytest.mark.parametrize("name", KINDS)
def test_a_file_cut_anywhere_is_refused_or_right(folder, tmp_path, name):
    text, expected = (folder / name).read_text(), RTKLIB[name][2]
    outcomes = set()
    for length in np.linspace(1, len(text), 25).astype(int):
        (tmp_path / "cut").write_text(text[:length])
        try:
            found = load(tmp_path / "cut", name).directions(list(expected), 0)
        except InputError:
            outcomes.add("refused")
        else:
            outcomes.add("read")
            assert not np.any(np.abs(found - list(expected.values())) > 0.02)
    assert outcomes == {"refused", "read"}


@pytest.mark.parametrize(
    ("name", "system", "first"),
    [("14601736.18n", "G", 0.4657e-8), (KINDS[1], "G", 2.6077e-8), (KINDS[1], "E", 138.75)],
)
def test_the_ionosphere_of_a_header(folder, name, system, first):
    coefficients = load_navigation(folder / name).ionospheres[system]
    assert (coefficients[0], len(coefficients)) == (first, 8 if system == "G" else 3)


def test_version_4_has_its_ionosphere_among_records_of_other_kinds(real_data, tmp_path):
    text = gzip.decompress((real_data / "navigation-bits/ephemerides.rnx.gz").read_bytes()).decode()
    fields = [f"{it:19.12E}" for it in range(1, 10)]
    text += f"> STO G01 LNAV\n    2025 08 21 06 00 00 GPUT\n    {''.join(fields[:4])}\n"
    text += "> ION G01 LNAV\n    2025 08 21 06 00 00{}{}{}\n    {}{}{}{}\n    {}{}\n".format(
        *fields
    )
    (tmp_path / "copy").write_text(text)
    found = load_navigation(tmp_path / "copy")
    assert found.ionospheres == {"G": tuple(range(1, 9))}
    assert (len(found.of_system("G")), len(found.of_system("E"))) == (26, 204)


def test_a_damaged_record_is_passed_over(folder, tmp_path):
    text = (folder / KINDS[0]).read_text()
    (tmp_path / "copy").write_text(text.replace("0.515372648239D+04", "0.51537264????D+04"))
    whole, damaged = (
        load_navigation(it).ephemerides for it in (folder / KINDS[0], tmp_path / "copy")
    )
    assert damaged.tolist() == whole[1:].tolist()


@pytest.mark.parametrize(("site", "message"), [(None, "need a site"), ((139, 35), "latitude")])
def test_orbits_need_a_real_site(folder, site, message):
    with pytest.raises(InputError, match=message):
        load_sky(folder / "week377.yuma", site, datetime(2006, 11, 16))


def table(tmp_path, text):
    (tmp_path / "sky.csv").write_text(text)
    return load_sky(tmp_path / "sky.csv", None, datetime(2024, 3, 1, 12, tzinfo=UTC))


@pytest.mark.parametrize(
    "text",
    [
        "satellite,azimuth,elevation\nG07,270.5,45\n",
        "g7,-89.5,45\n",
        "My sky\nElevation (deg);PRN;Azimuth (deg)\n45;7;270,5\n",
        "PRN;Az (Grad);El (Grad)\n7;270,5;45\n",
        "sv,az_rad,el_rad\nG07,4.7211156,0.7853982\n",
    ],
)
def test_a_table_of_fixed_directions(tmp_path, text):
    found = table(tmp_path, text).directions(["G07", "G08"], 1e6)
    np.testing.assert_allclose(found, [[270.5, 45], [np.nan, np.nan]], atol=1e-4)


@pytest.mark.parametrize("times", [(0, 600), ("2024-03-01T12:00Z", "2024-03-01 12:10")])
def test_a_table_with_times_interpolates_through_north(tmp_path, times):
    sky = table(tmp_path, f"time,satellite,az,el\n{times[1]},E11,4,20\n{times[0]},E11,358,20\n")
    np.testing.assert_allclose(sky.directions(["E11"], 300), [[1, 20]], atol=0.05)
    assert np.isnan(sky.directions(["E11"], 1000)).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no satellite"),
        ("G07,10,95\n", "line 1, elevation: 95 degrees"),
        ("G07,10,20\nG07,11,20\n", "line 2.*two rows"),
        ("Sirius,10,20\n", "not a satellite"),
        ("Room 101\n", "not RINEX, YUMA or SEM"),
        ("     5.00           N".ljust(60) + "RINEX VERSION / TYPE\n", "only versions 2, 3 and 4"),
        ("     3.04           O".ljust(60) + "RINEX VERSION / TYPE\n", "observation file"),
    ],
)
def test_bad_files_name_their_fault(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        table(tmp_path, text)
