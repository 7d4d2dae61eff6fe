import pytest

from secbf.campaign.plan.source_code import imported_files, syntax_digest

CODE = '''
def gain(x, options={None: 1, **{}}):
    """Twice x."""
    if x:
        x += 1
        return 2 * x  # doubled
    return "none"
'''


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("# doubled", "", True),
        ('    """Twice x."""\n', "", True),
        ("def", '"""A module."""\n\n\ndef', True),
        ("2 * x", "(\n2*x\n)", True),
        ('"none"', "'none'", True),
        ("\n", "\r\n", True),
        ("2 *", "2.0 *", False),
        ("2 *", "2 +", False),
        ('"none"', '"other"', False),
        ('"none"', "None", False),
        ("        return 2", "    return 2", False),
        ("None: 1, **{}", "**{}, None: 1", False),
        ("if x:", "if x", False),
    ],
)
def test_only_what_the_code_does_counts(tmp_path, old, new, same):
    (tmp_path / "old.py").write_text(CODE)
    (tmp_path / "new.py").write_bytes(CODE.replace(old, new).encode())
    assert (syntax_digest(tmp_path / "old.py") == syntax_digest(tmp_path / "new.py")) == same


def test_every_form_of_import_is_found_but_none_of_a_package_beside_it(tmp_path):
    used = [f"box/{name}.py" for name in ("__init__", "a", "b", "c", "d", "e")]
    (tmp_path / "box").mkdir()
    for name in (*used, "numpy.py", "box/unused.py"):
        (tmp_path / name).touch()
    (tmp_path / "box/main.py").write_text(
        "import numpy, box.a\nfrom box import c, NAME\nfrom . import d\nfrom .e import *\n"
        "def later():\n    from box.b import f\n"
    )
    assert imported_files(tmp_path / "box/main.py", tmp_path / "box") == {
        tmp_path / name for name in used
    }
