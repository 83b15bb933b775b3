"""The search reads only the model: its code names no process, and knows neither the allocation nor an instance."""

import ast
import re
from pathlib import Path

import pytest

import bnp_rcd

PACKAGE = Path(bnp_rcd.__file__).parent
SEARCH = ("model", "pricing", "master", "tree", "heuristics", "tasks", "staircases", "engines")
FORBIDDEN = re.compile(r"customer|outlet|supplier|allocation|allocator|problem\.instance", re.IGNORECASE)


def forbidden_words(source):
    """Those in identifiers, imports and strings. Comments and strings that stand alone may say anything."""
    nodes, words = list(ast.walk(ast.parse(source))), []
    prose = {node.value for node in nodes if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)}
    for node in nodes:
        if isinstance(node, ast.ImportFrom):
            words += [f"{node.module}.{alias.name}" for alias in node.names]
        elif node not in prose:
            words += [value for _, value in ast.iter_fields(node) if isinstance(value, str)]
    return [word for word in words if FORBIDDEN.search(word)]


@pytest.mark.parametrize("folder", SEARCH)
def test_the_search_names_nothing_of_the_problem(folder):
    found = {path.name: forbidden_words(path.read_text("utf-8")) for path in (PACKAGE / folder).rglob("*.py")}
    assert len(found) > 1
    assert {name: words for name, words in found.items() if words} == {}


def test_code_counts_and_prose_does_not():
    code = [
        "from bnp_rcd.problem import instance",
        "import bnp_rcd.problem.instance",
        "data.graphs[OUTLETS]",
        "key == f'allocation {place}'",
        "def serve(customers): ...",
        "flows.supplier_loads",
    ]
    assert all(map(forbidden_words, code))
    assert not forbidden_words('"""The outlets."""\nsites = 3  # the customers\n"""The allocation."""')
