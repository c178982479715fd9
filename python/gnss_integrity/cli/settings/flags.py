"""How a field of the settings is written as a flag, and read from its text."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import MISSING, dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from ...errors import InputError
from ...io.text.quantities import parse_duration_s, parse_frequency_hz, parse_number, parse_utc

if TYPE_CHECKING:
    from typing_extensions import Self, dataclass_transform
else:

    def dataclass_transform(**_: bool) -> Any:
        """It speaks only to type checkers, and Python 3.10 lacks it."""
        return lambda cls: cls


def _parse_count(text: object) -> float:
    """A fraction is refused later, where the range is known."""
    number = parse_number(text)
    return number if number % 1 else int(number)


# How a value is read, by its name in the usage, unless the flag has a parser of its own.
_PARSERS: dict[str, Any] = dict.fromkeys(("DB", "DEG", "GB", "H", "METRES"), parse_number)
_PARSERS |= {"HZ": parse_frequency_hz, "SECONDS": parse_duration_s, "UTC": parse_utc}
_PARSERS |= {"BYTES": _parse_count, "N": _parse_count}


class Flag(NamedTuple):
    name: str
    metavar: str
    """Empty for a switch."""
    help: str
    parse: Callable[[Any], Any] | None
    short: str | None = None
    nargs: str | None = None
    required: bool = False

    @property
    def key(self) -> str:
        return self.name.removeprefix("--").replace("-", "_")

    @property
    def names_a_path(self) -> bool:
        return self.metavar.startswith(("FILE", "FOLDER"))


def flag(usage: str, summary: str, parse: Any = None, *, default: Any = None, **more: Any) -> Any:
    """A field with a usage such as "--rate HZ". None leaves the choice to whatever takes it."""
    name, _, metavar = usage.partition(" ")
    its = Flag(name, metavar, summary, parse or _PARSERS.get(metavar), **more)
    return field(default=MISSING if its.required else default, metadata={"flag": its})


def switch(name: str, summary: str) -> Any:
    return flag(name, summary, default=False)


@dataclass_transform(frozen_default=True, kw_only_default=True)
class Settings:
    """Each subclass is a frozen dataclass of flags, further settings and configuration tables."""

    HEADING: ClassVar[tuple[str, ...]] = ()
    """The title of its flags in the help, and perhaps a sentence below that."""
    EPILOG: ClassVar[str | None] = None
    HIDDEN_FLAGS: ClassVar[tuple[str, ...]] = ()
    """Left out of the help, and passed over in a configuration file."""
    SHARES_CONFIG_WITH: ClassVar[type["Settings"] | None] = None
    """Keys that only these settings know are passed over, so that one file serves both."""
    __dataclass_fields__: ClassVar[dict[str, Any]]
    _typed: Mapping[str, Any] = {}

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, kw_only=True)(cls)

    @classmethod
    def flags(cls) -> Iterator[tuple[Flag, tuple[str, ...]]]:
        """Each flag in order, with its heading."""
        for item in fields(cls):
            if "flag" in item.metadata:
                yield item.metadata["flag"], cls.HEADING
            elif isinstance(item.default, Settings):
                yield from item.default.flags()

    @classmethod
    def read(cls, texts: Mapping[str, Any]) -> "Self":
        """`texts` has what was typed for each `Flag.key`, and the configuration's tables."""
        values = {}
        for item in fields(cls):
            its = item.metadata.get("flag")
            if isinstance(item.default, Settings):
                values[item.name] = item.default.read(texts)
            elif (text := texts.get(its.key if its else item.name)) is not None:
                try:
                    values[item.name] = its.parse(text) if its and its.parse else text
                except InputError as error:
                    raise InputError(f"{its and its.name}: {error}") from None
        settings = cls(**values)
        # A report and a batch's results quote the flags as they were typed.
        object.__setattr__(settings, "_typed", dict(texts))
        return settings

    def keywords(self) -> dict[str, Any]:
        """The fields that have a value."""
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        return {name: value for name, value in values.items() if value is not None}


def given_flags(*groups: Settings) -> dict[Flag, Any]:
    """The flags that have a value, each as it was typed or as it could have been."""
    given: dict[Flag, Any] = {}
    for group in groups:
        for name, value in group.keywords().items():
            if isinstance(value, Settings):
                given |= given_flags(value)
            elif its := group.__dataclass_fields__[name].metadata.get("flag"):
                given[its] = group._typed.get(its.key) or _as_text(value)
    return given


def _as_text(value: Any) -> str | bool:
    if isinstance(value, tuple | list):
        return ",".join(map(str, value))
    return value if isinstance(value, bool) else str(value)


def files_named(*groups: Settings) -> list[Path]:
    return [Path(text) for its, text in given_flags(*groups).items() if its.names_a_path and text]
