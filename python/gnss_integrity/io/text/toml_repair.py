"""Turn nearly-TOML into TOML where only one reading is possible. Line numbers are kept."""

import re
from collections.abc import Iterator

from .quantities import parse_number, plain_characters

_STRING_OR_COMMENT = re.compile(
    r'''""".*?"""|\'\'\'.*?\'\'\'|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#[^\n]*''', re.DOTALL
)
_HIDDEN = "\0"
_COMMA_NUMBER = r"(?<![\w.])(?<!\d,)([+-]?\d+,\d+(?:[eE][+-]?\d+)?)(?![\w.]|,\d)"
# Such a line is a setting with its "=" forgotten, and must not vanish as a title.
_BROKEN_SETTING = re.compile(r"""\s*[a-z0-9_-]+\s*(?:[:;,]\s*|\s)(?:[-+\d"'\[].*|\S+)\s*""")


def repair_toml(text: str) -> str:
    hidden: list[str] = []

    def hide(match: re.Match[str]) -> str:
        if match[0].startswith("#"):
            return ""
        hidden.append(match[0])
        return _HIDDEN

    code = plain_characters(_STRING_OR_COMMENT.sub(hide, _without_title(text)))
    code = re.sub(rf"(=[ \t]*){_COMMA_NUMBER}", lambda m: m[1] + repr(parse_number(m[2])), code)
    code = "".join(map(_with_plain_lists, _statements(code)))
    strings = iter(hidden)
    return re.sub(_HIDDEN, lambda _: next(strings), code)


def _without_title(text: str) -> str:
    lines = text.split("\n")
    for index, line in enumerate(lines):
        code = line.partition("#")[0].strip()
        if "=" in code or code.startswith("[") or _BROKEN_SETTING.fullmatch(code):
            return "\n" * index + "\n".join(lines[index:])
    return text


def _statements(code: str) -> Iterator[str]:
    """Lines, joined while a bracket is open."""
    lines, depth = [], 0
    for line in code.splitlines(keepends=True):
        lines.append(line)
        depth += line.count("[") - line.count("]")
        if depth <= 0:
            yield "".join(lines)
            lines, depth = [], 0
    yield "".join(lines)


def _with_plain_lists(statement: str) -> str:
    body = statement.rstrip("; \t\n")
    ending = "\n" * statement[len(body) :].count("\n")
    # In [0,5; 1] and in [0,5, 1,5] the separator shows that the tight commas are decimal.
    if ";" in body or re.search(r"\d,\d+, +[+-]?\d+,\d", body):
        body = re.sub(_COMMA_NUMBER, lambda match: match[1].replace(",", "."), body)
    return body.replace(";", ",") + ending
