"""Which signals are wanted, and which of them are tracked together."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from ..errors import InputError, unknown_name
from .catalog import SIGNALS, Signal, signal_named

ALL = "all"
SignalNames = str | Signal | Iterable[str | Signal]


@dataclass(frozen=True)
class Selection:
    signals: tuple[Signal, ...]
    """In the order in which they were named."""
    is_all: bool = False
    """Then a signal that the input cannot hold is left out, and not refused."""

    @property
    def bands(self) -> list[str]:
        return list(dict.fromkeys(signal.band for signal in self.signals))

    def in_band(self, band: str, holds: Callable[[Signal], bool] | None = None) -> list[Signal]:
        """In the catalog's order. If it `holds` none, the first is kept, to be refused by name."""
        wanted = [it for it in self.signals if it.band == band]
        wanted.sort(key=lambda signal: list(SIGNALS).index(signal.name))
        return (list(filter(holds, wanted)) or wanted[:1]) if self.is_all and holds else wanted


def select_signals(names: SignalNames) -> Selection:
    """From "all", a name, or several names as a list or with commas between."""
    if isinstance(names, str):
        names = names.replace(",", " ").split()
    given = list(names) if isinstance(names, Iterable) else [names]
    if given == [ALL]:
        return Selection(tuple(SIGNALS.values()), is_all=True)
    if not given or ALL in given:
        raise InputError(f"name one signal or more, or else {ALL} alone")
    signals: list[Signal] = []
    for name in given:
        if not (isinstance(name, Signal) or (isinstance(name, str) and name in SIGNALS)):
            raise unknown_name("signal", name, [*SIGNALS, ALL])
        signals += name.members if isinstance(name, Signal) else [SIGNALS[name]]
    return Selection(tuple(dict.fromkeys(signals)))


def signal_names(signals: Iterable[Signal]) -> str:
    """As `select_signals` reads them."""
    return ",".join(member.name for signal in signals for member in signal.members)


def code_families(signals: Sequence[Signal]) -> list[Signal]:
    """The first signal of each family of codes, with the others as its companions."""
    families: dict[object, list[Signal]] = {}
    for signal in signals:
        families.setdefault(signal.code_bits, []).append(signal)
    return [replace(first, companions=tuple(rest)) for first, *rest in families.values()]


def whole_family(name: str) -> Signal:
    """The signal, with every other of its family of codes as a companion."""
    first = signal_named(name)
    return code_families(list(dict.fromkeys([first, *SIGNALS.values()])))[0]
