import json

import pytest
from gnuradio.gnss_integrity.cli.main import main


@pytest.fixture
def cli(tmp_path, monkeypatch, capfd):
    """Like `command`, but in this process, which saves the imports. Gives status and output."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capfd.readouterr()
        status = main([str(argument) for argument in arguments])
        return status, *capfd.readouterr()

    return run


@pytest.fixture
def events_of(cli):
    def run(*arguments):
        status, output, errors = cli(*arguments, "--events", "-")
        assert status == 0, errors
        return [json.loads(line) for line in output.splitlines()]

    return run


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    """Writes a scene, given as TOML, and returns its metadata file."""

    def write(scene):
        folder = tmp_path_factory.mktemp("scene")
        (folder / "scene.toml").write_text(scene)
        assert main(["simulate", str(folder / "scene.toml"), "-o", str(folder / "scene")]) == 0
        return folder / "scene.sigmf-meta"

    return write


@pytest.fixture(scope="session")
def echo_recording(simulated):
    """Two antennas for 1.2 s, with an echo of G12 from 0.4 s."""
    return simulated("""
        duration_s = 1.2
        sample_rate_hz = 2.5e6
        prns = [2, 5, 7, 19]
        cn0_dbhz = 47
        satellites = [{ prn = 12, azimuth_deg = 0, elevation_deg = 60 }]
        array = { antennas = 2 }
        front_end = { bits = 8 }

        [[echoes]]
        prn = 12
        start_s = 0.4
        delay_chips = 0.4
        azimuth_deg = 50
    """)


@pytest.fixture(scope="session")
def clean_recording(simulated):
    return simulated("""
        duration_s = 0.2
        sample_rate_hz = 2.5e6
        prns = [2, 5, 7, 12]
        front_end = { bits = 8 }
    """)
