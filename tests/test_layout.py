"""The package keeps a shape that a newcomer can find their way in."""

import ast
import io
import re
import tokenize
from pathlib import Path

import pytest

import bnp_rcd

PACKAGE = Path(bnp_rcd.__file__).parent
FOLDERS = sorted(init.parent for init in PACKAGE.glob("*/**/__init__.py"))


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: str(folder.relative_to(PACKAGE)))
def test_a_folder_says_what_it_may_import(folder):
    assert re.search(r"^It may import", ast.get_docstring(ast.parse((folder / "__init__.py").read_text())), re.M)


def lines_of_code(path):
    """The lines that hold anything but a comment, or a string that stands alone."""
    text = path.read_text(encoding="utf-8")
    tokens = tokenize.generate_tokens(io.StringIO(text).readline)
    lines = {token.start[0] for token in tokens if token.string.strip() and token.type != tokenize.COMMENT}
    statements = (node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Expr))
    return len(lines - {node.lineno for node in statements if isinstance(node.value, ast.Constant)})


def test_the_manual_states_the_size_of_what_must_be_trusted():
    manual = (Path(__file__).parent.parent / "docs" / "certificates.md").read_text(encoding="utf-8")
    stated = int(re.search(r"about ([\d,]+) lines of code", manual)[1].replace(",", ""))
    assert sum(map(lines_of_code, (PACKAGE / "certificate" / "verifier").rglob("*.py"))) == pytest.approx(
        stated, rel=0.05
    )
