import pytest

from bnp_rcd.formats import text


@pytest.mark.parametrize(
    ("escape", "name", "escaped"),
    [
        (text.for_terminal, "Liège\x1b[2J\n\u202e", r"Liège\x1b[2J\n\u202e"),
        (text.for_csv, "=SUM(A1)", "'=SUM(A1)"),
        (text.for_csv, " @x", "' @x"),
        (text.for_csv, "\t=x", r"\t=x"),
        (text.for_latex, r"50%_a&\b--", r"50\%\_a\&\textbackslash{}b-{}-"),
        (text.for_markdown, "a|[b](c)<i>", r"a\|\[b\](c)&lt;i&gt;"),
        (text.for_plot, "$x$", r"\$x\$"),
    ],
)
def test_escapes(escape, name, escaped):
    assert escape(name) == escaped
    assert escape("paper-40-01") == "paper-40-01"


def test_file_names_are_harmless_and_distinct():
    names = ["../up", "/abs", "a/b", "a_b", "a\\b", "", ".", "..", "-rf", "NUL", "con.txt", "东", "京", "x" * 999, "\0"]
    files = [text.for_file_name(name) for name in names]
    assert len(set(files)) == len(names)
    for file in files:
        assert file[0].isalnum() and file.replace("_", "").replace("-", "").isalnum() and len(file) < 100
        assert file.lower() != "nul"
    assert text.for_file_name("paper-40-01") == "paper-40-01"
