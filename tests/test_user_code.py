"""Loading `file.py:name` from a user's folder."""

import sys

import pytest

import secbf
from secbf.observation.facts import Kind
from secbf.observation.hooks import watch
from secbf.user_code import load


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text.encode())
    return folder


LAZY = "def f():\n    from helper import VALUE\n    return VALUE\n"


def test_two_folders_keep_their_modules_apart(tmp_path):
    path = list(sys.path)
    folders = [write(tmp_path / v, {"mine.py": LAZY, "helper.py": f"VALUE = {v}"}) for v in "12"]
    functions = [load("mine.py:f", folder).value for folder in folders]
    assert [function() for function in functions] == [1, 2]
    assert not {"mine", "helper"} & set(sys.modules)
    assert sys.path == path
    assert not list(tmp_path.rglob("__pycache__"))


def test_the_files_are_those_that_it_imports(tmp_path):
    used = {
        "my-study.v2.py": "import json, numpy, secbf, tools.sums\nfrom loose import a\n" + LAZY,
        "helper.py": "import statistics\nVALUE = statistics.MINE",
        "statistics.py": "MINE = 7",
        "tools/__init__.py": "",
        "tools/sums.py": "from . import deep\nfrom ..helper import VALUE",
        "tools/deep.py": "import tools.sums",
        "loose/a.py": "",
    }
    unused = {
        "other.py": "1/0",
        "tools/other.py": "",
        "numpy/a.txt": "",
        "secbf/__init__.py": "1/0",
    }
    write(tmp_path, used | unused)
    with watch() as seen:
        code = load("my-study.v2.py:f", tmp_path)
        assert (code.name, code.value()) == ("f", 7)
    modules = {fact.path for fact in seen if fact.kind in (Kind.LOADED, Kind.IMPORTED)}
    assert modules == {str(tmp_path / name) for name in used}


def test_a_file_runs_again_only_after_an_edit(tmp_path):
    write(tmp_path, {"mine.py": "from . import helper\nf = [helper.N]", "helper.py": "N = 1"})
    assert load("mine.py:f", tmp_path).value is load(f"{tmp_path}/mine.py:f").value
    write(tmp_path, {"helper.py": "N = 2"})
    assert load("mine.py:f", tmp_path).value == [2]


def test_a_file_is_a_module_like_any_other(tmp_path):
    text = """\ufefffrom __future__ import annotations
import dataclasses, pickle
@dataclasses.dataclass
class Größe:
    n: int
f = pickle.loads(pickle.dumps(Größe(3))).n
if __name__ == "__main__":
    raise SystemExit
"""
    assert load("mine.py:f", write(tmp_path, {"mine.py": text.replace("\n", "\r\n")})).value == 3


@pytest.mark.parametrize(
    ("reference", "files", "message"),
    [
        ("mine.py", {}, "must name a file and something in it"),
        ("mine:f", {}, "must name a file and something in it"),
        ("myne.py:f", {}, r"no file .*myne\.py; did you mean mine\.py\?"),
        (
            "mine.py:mached",
            {"mine.py": "matched = 1"},
            r"defines no 'mached'; did you mean matched",
        ),
        ("mine.py:f", {"mine.py": "\nimport absent"}, r"named 'absent' \(mine\.py, line 2\)"),
        ("mine.py:f", {"mine.py": "\n\ndef f(:"}, r"SyntaxError: .* \(mine\.py, line 3\)"),
        (
            "mine.py:f",
            {"mine.py": "import a", "a.py": "\nif"},
            r"SyntaxError: .* \(a\.py, line 2\)",
        ),
        ("mine.py:f", {"mine.py": "import a", "a.py": "\n1/0"}, r"zero \(a\.py, line 2\)"),
        ("mine.py:f", {"mine.py": "from a import b", "a.py": ""}, r"'b' from 'a' .*mine\.py, li"),
        ("mine.py:f", {"mine.py": "a\0=\x001\0"}, r"save it as UTF-8 \(mine\.py, line 1\)"),
        ("mine.py:f", {"mine.py": "raise SystemExit(2)"}, r"SystemExit: 2 \(mine\.py, line 1\)"),
    ],
)
def test_faults_name_the_file_and_line(tmp_path, reference, files, message):
    with pytest.raises(ValueError, match=message):
        load(reference, write(tmp_path, {"mine.py": LAZY} | files))


def test_solve_takes_a_reference(tmp_path, monkeypatch):
    monkeypatch.chdir(write(tmp_path, {"mine.py": "def f(channels, problem):\n  return [[[1]]]"}))
    link = secbf.Channels([[[[3]]]], user_noise=3)
    assert secbf.solve(link, secbf.Problem(1, 1, 1), "mine.py:f").see == pytest.approx(1)


@pytest.mark.parametrize("reader", ["pickle.loads", "pickle._loads"])
@pytest.mark.parametrize("module", ["nets", "deep.nets", "__main__"])
def test_a_pickle_finds_its_class_beside_the_file(tmp_path, module, reader):
    for level in "12":  # two studies with the same names
        net = f"class Net: level = {level}"
        stored = f"c{module}\nNet\n)\x81.".encode("latin")
        header = net if module == "__main__" else f"from {module} import Net"
        text = f"import pickle\n{header}\nnet = {reader}({stored})\nf = type(net) is Net, net.level"
        files = {"mine.py": text, "nets.py": net, "deep/nets.py": net}
        assert load("mine.py:f", write(tmp_path / level, files)).value == (True, int(level))


def test_a_file_runs_again_after_its_data_have_changed(tmp_path):
    write(
        tmp_path,
        {"mine.py": "with open(__file__[:-2] + 'txt') as file: f = file.read()", "mine.txt": "old"},
    )
    assert load("mine.py:f", tmp_path).value == "old"
    assert load("mine.py:f", write(tmp_path, {"mine.txt": "newer"})).value == "newer"
