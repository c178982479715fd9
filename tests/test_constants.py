"""Every numeric constant of the detection code says where it comes from."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
FOLDERS = ("conditioning", "detectors", "acquisition", "verdicts", "mitigation", "cleaning")
ORIGIN = re.compile(
    r"(?:^|\. )(?:Derived: .+|From .+|Chosen; not checked.*"
    r"|(?:Measured|Chosen; checked) by (?P<file>\S+\.py))\.$"
)


def is_numeric_constant(node: ast.stmt) -> bool:
    if not isinstance(node, ast.Assign | ast.AnnAssign) or node.value is None:
        return False
    target = node.targets[0] if isinstance(node, ast.Assign) else node.target
    is_table = isinstance(node.value, ast.Dict | ast.DictComp)
    literals = [it.value for it in ast.walk(node.value) if isinstance(it, ast.Constant)]
    numeric = any(type(it) in (int, float, complex) for it in literals)
    return ast.unparse(target).isupper() and numeric and not is_table


def heading(lines_above: list[str]) -> str:
    """The nearest comment above, unless a blank line comes first."""
    comment: list[str] = []
    for line in reversed(lines_above):
        if line.startswith("#"):
            comment.insert(0, line.lstrip("# "))
        elif comment or not line:
            break
    return " ".join(comment)


def without_origin(source: str) -> list[str]:
    lines, found = source.splitlines(), []
    for node in filter(is_numeric_constant, ast.parse(source).body):
        origin = ORIGIN.search(heading(lines[: node.lineno - 1]))
        if not origin or (origin["file"] and not (ROOT / origin["file"]).is_file()):
            found.append(lines[node.lineno - 1])
    return found


@pytest.mark.parametrize("folder", FOLDERS)
def test_every_constant_has_an_origin(folder):
    paths = sorted((ROOT / "python" / "gnss_integrity" / folder).rglob("*.py"))
    assert paths
    assert not [(path.name, line) for path in paths for line in without_origin(path.read_text())]


@pytest.mark.parametrize(
    "above",
    [
        "",
        "# A wait.\n",
        "# Derived: two intervals.\n\n",
        "# Derived: two intervals.\n_OTHER_S = 0.2\n# A wait.\n",
        "# Measured by benchmarks/no_such_study.py.\n",
    ],
)
def test_a_constant_without_an_origin_is_found(above):
    assert without_origin(above + "_WAIT_S = 2 * 0.1") == ["_WAIT_S = 2 * 0.1"]


def test_one_origin_serves_a_group():
    assert not without_origin("# Waits.\n# Derived: whole intervals.\n_A_S = 0.1\n_B_S = 0.2")
