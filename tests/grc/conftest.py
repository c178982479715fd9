import logging
import os
from pathlib import Path

import pytest

os.environ["QT_QPA_PLATFORM"] = "offscreen"


class Canvas:
    """A flowgraph in Companion's own model, edited as a user would edit it."""

    def __init__(self, platform, path=None):
        self.platform = platform
        self.graph = platform.make_flow_graph(str(path) if path else None)
        if path is None:
            self.set("options", id="sketch", generate_options="qt_gui")

    def __getitem__(self, name):
        return self.graph.options_block if name == "options" else self.graph.get_block(name)

    def add(self, key, name, /, **fields):
        known = key in self.platform.blocks
        self.graph.new_block(key if known else f"gnss_integrity_{key}").params["id"].set_value(name)
        self.set(name, **fields)
        return self[name]

    def set(self, name, /, **fields):
        block = self[name]
        for key, value in fields.items():
            block.params[key].set_value(value)
        self.graph.rewrite()

    def connect(self, source, sink, output=0, input=0):
        self.graph.connect(self[source].get_source(str(output)), self[sink].get_sink(str(input)))

    def errors(self, name=None):
        """What Companion shows in red: for one block, all but its loose ports."""
        self.graph.rewrite()
        self.graph.validate()
        if name is None:
            return self.graph.get_error_messages()
        return [text for text in self[name].get_error_messages() if "not connected" not in text]

    def generate(self, folder):
        assert self.errors() == []
        generator = self.platform.Generator(self.graph, str(folder))
        generator.write()
        return Path(generator.file_path)


@pytest.fixture(scope="session")
def home(tmp_path_factory):
    """Takes the caches and settings of Companion and Qt."""
    return tmp_path_factory.mktemp("home")


@pytest.fixture(scope="session")
def platform(home):
    from gnuradio import gr
    from gnuradio.grc.core import platform as core

    # Companion logs a traceback for each variable that is wrong, as many here are meant to be.
    logging.getLogger("gnuradio.grc").setLevel(logging.CRITICAL)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(core.Constants, "CACHE_FILE", str(home / ".cache/grc_gnuradio/cache_v2.json"))
        platform = core.Platform(
            name="test", prefs=gr.prefs(), version=gr.version(), version_parts=("3", "10", "0")
        )
        platform.build_library()
    return platform


@pytest.fixture
def canvas(platform):
    return Canvas(platform)


@pytest.fixture
def open_canvas(platform):
    return lambda path: Canvas(platform, path)
