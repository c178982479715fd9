"""The product's syntax is that of Python 3.10. mypy, set to that version, checks its imports."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).resolve().parents[1] / "python"


def check(source, name=""):
    tree = ast.parse(source, name, feature_version=(3, 10))
    # The parser lets this one through whatever version it is told.
    for node in ast.walk(tree):
        if isinstance(node, ast.Subscript) and isinstance(index := node.slice, ast.Tuple):
            bare = index.elts and index.col_offset == index.elts[0].col_offset
            if bare and any(isinstance(it, ast.Starred) for it in index.elts):
                raise SyntaxError(f"{name}:{node.lineno}: an index with a star needs parentheses")


def test_every_module_parses():
    paths = list(PACKAGE.rglob("*.py"))
    assert paths
    for path in paths:
        check(path.read_text(), str(path))


@pytest.mark.parametrize("source", ["a[*b]", "a[0, *b]", "try: pass\nexcept* OSError: pass"])
def test_newer_syntax_is_caught(source):
    check("a[(0, *b)]")
    with pytest.raises(SyntaxError):
        check(source)
