"""The XML of the ION GNSS SDR metadata standard: parsing, includes and references by id."""

import re
from collections.abc import Iterator
from os.path import exists
from pathlib import Path
from urllib.parse import unquote
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ....errors import InputError
from ...text.decoding import read_text
from ...text.quantities import parse_number
from ..stored_bytes import file_size

MAX_XML_BYTES = 4 << 20
_MAX_DOCUMENTS = 64
_MAX_DEPTH = 64
_HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "ratio": 1.0, "undefined": 1.0}
_WRITTEN_UNIT = re.compile(r"[kmg]?hz$", re.IGNORECASE)


def _local_name(name: str) -> str:
    """The schema spells names in camel case, and real files in lower case."""
    return name.rpartition(":")[2].lower()


def _parse(path: Path) -> Element:
    builder, depth = TreeBuilder(), 0

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if (depth := depth + 1) > _MAX_DEPTH:
            raise InputError(f"{path} is nested more than {_MAX_DEPTH} deep")
        builder.start(_local_name(name), {_local_name(k): v for k, v in attributes.items()})

    def end(name: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(_local_name(name))

    def refuse_entity(*_: object) -> None:
        raise InputError(f"{path} uses XML entities, which are not expanded")

    parser = expat.ParserCreate("utf-8")
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    file_size(path)
    try:
        # Published files have white space before the XML declaration.
        parser.Parse(read_text(path, max_bytes=MAX_XML_BYTES).lstrip().encode(), True)
    except expat.ExpatError as error:
        raise InputError(f"{path} is not well-formed XML: {error}") from None
    root = builder.close()
    if root.tag != "metadata":
        raise InputError(
            f"{path} is not ION metadata: its root is <{root.tag[:40]}>, not <metadata>"
        )
    return root


def local_file(beside: Path, url: str) -> Path:
    """A file in the metadata's folder or below. Anything else is sought there by its last name."""
    folder = beside.parent
    plain = url.strip().replace("\\", "/").removeprefix("file:")
    candidates = []
    for spelling in (Path(plain), Path(unquote(plain).replace("\0", ""))):
        if not spelling.is_absolute() and ".." not in spelling.parts:
            candidates.append(folder / spelling)
        candidates.append(folder / spelling.name.removeprefix(".."))
    return next(filter(exists, candidates), candidates[0])


class Document:
    """A metadata file with all that it includes."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.roots: dict[Path, Element] = {}
        self._definitions: dict[tuple[str, str], Element] = {}
        self._own_definitions: dict[Element, Element] = {}
        self._load(path)

    def _load(self, path: Path) -> None:
        if path in self.roots:
            return
        if len(self.roots) == _MAX_DOCUMENTS:
            raise InputError(f"{self.path} includes more than {_MAX_DOCUMENTS} files")
        root = self.roots[path] = _parse(path)
        own: dict[tuple[str, str], Element] = {}
        for element in root.iter():
            if len(element) and "id" in element.attrib:
                own.setdefault((element.tag, element.attrib["id"]), element)
        self._definitions = own | self._definitions
        for element in root.iter():
            # A file's own definitions come first, but a lane goes on from one file to the next.
            if (key := (element.tag, element.get("id", ""))) in own and element.tag != "lane":
                self._own_definitions[element] = own[key]
        known = {name for file in root.iter("file") for name in (file.get("id"), text(file, "url"))}
        for link in (*root.findall("include"), *root.findall("fileset/file")):
            url = (link.text or "").strip() or link.get("href", "")
            if url and url not in known:
                self._load(local_file(path, url))

    def children(self, parent: Element, tag: str) -> Iterator[Element]:
        """An empty child stands for the element that is defined elsewhere with its id."""
        for child in parent.findall(tag):
            if len(child):
                yield child
            elif child in self._own_definitions:
                yield self._own_definitions[child]
            elif (key := (tag, child.get("id", ""))) in self._definitions:
                yield self._definitions[key]
            else:
                raise InputError(f"<{tag} id={key[1]!r}> is not defined")

    def defined(self, tag: str) -> list[Element]:
        return [
            element for root in self.roots.values() for element in root.iter(tag) if len(element)
        ]


def text(parent: Element, tag: str) -> str:
    return (parent.findtext(tag) or "").strip()


def _number(parent: Element, tag: str, value: str) -> float:
    try:
        return parse_number(value)
    except InputError as error:
        raise InputError(
            f"<{tag}> of <{parent.tag}>: {error if value else 'it is missing'}"
        ) from None


def count(parent: Element, tag: str, lowest: int, highest: int, default: int | None = None) -> int:
    if default is not None and not text(parent, tag):
        return default
    value = _number(parent, tag, text(parent, tag))
    if value % 1 or not lowest <= value <= highest:
        raise InputError(
            f"<{tag}> must be a whole number from {lowest} to {highest}, not {value:g}"
        )
    return int(value)


def frequency_hz(parent: Element, tag: str, default: float | None = None) -> float:
    element, value = parent.find(tag), text(parent, tag)
    if default is not None and not value:
        return default
    attributes = {} if element is None else element.attrib
    unit = attributes.get("format", attributes.get("units", "Hz")).strip().lower()
    if unit == "ratio":
        unit = attributes.get("units", "Hz").strip().lower()
    if unit not in _HERTZ:
        raise InputError(f"<{tag}> has the unknown unit {unit!r}")
    if written := _WRITTEN_UNIT.search(value):
        value, unit = value[: written.start()], written[0].lower()
    numerator, _, denominator = value.partition("/")
    if not (divisor := _number(parent, tag, denominator or "1")):
        raise InputError(f"<{tag}> divides by zero")
    return parse_number(round(_number(parent, tag, numerator) * _HERTZ[unit] / divisor, 6))


def choice(parent: Element, tag: str, *choices: str) -> str:
    """One of `choices` in lower case, or "" if undefined. Real files abbreviate to a letter."""
    value = text(parent, tag).lower()
    if value in ("", "n", "none", "undefined"):
        return ""
    for name in choices:
        if value in (name, name[0]):
            return name
    raise InputError(f"<{tag}> must be {', '.join(choices)} or undefined, not {value[:40]!r}")
