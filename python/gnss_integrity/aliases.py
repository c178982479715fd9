"""Module paths that a released manual shows, or that released Companion wrote into programs."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

# Released path: today's, or None for a package that only holds such paths.
_MOVED = {
    "detectors.channel_calibration": "receiver.channel_calibration",
    "detectors.common_direction": "detectors.spoofing.common_direction",
    "formats": None,
    "formats.addresses": "io.text.addresses",
    "theory": None,
    "theory.array_geometry": "receiver.array_geometry",
    "theory.signals": "signals.catalog",
}


class AliasImporter(MetaPathFinder, Loader):
    """Asked last, so that it costs nothing until a released path is imported."""

    def find_spec(self, fullname: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, released = fullname.partition(f"{__package__}.")
        if package or released not in _MOVED:
            return None
        current = _MOVED[released]
        return ModuleSpec(fullname, self, loader_state=current, is_package=current is None)

    def exec_module(self, module: ModuleType) -> None:
        if module.__spec__ and (current := module.__spec__.loader_state):
            sys.modules[module.__name__] = import_module(f".{current}", __package__)
