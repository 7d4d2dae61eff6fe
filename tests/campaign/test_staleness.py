"""An edit to anything that a user's code has used solves it again, and no other edit does."""

import os
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

from secbf import user_code
from secbf.campaign import CampaignError
from secbf.campaign.jobs import stages, tables
from secbf.campaign.plan import staleness, streams
from secbf.campaign.plan.ledger import LEDGERS
from secbf.observation.facts import is_installed
from tests.campaign import in_process

LINK = {"users": 1, "tx_antennas": 2, "rx_antennas": 1, "eve_antennas": 0, "min_rate_bits": 0}
LINK |= {"p_max_db": 0, "methods": ["mine.py:mine"], "draws": 3}
LIB = "sys.path.insert(0, str(HERE / 'lib'))\n"


@pytest.fixture(autouse=True)
def in_a_study(tmp_path, monkeypatch):
    (tmp_path / "study").mkdir()
    monkeypatch.chdir(tmp_path / "study")
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")  # as in a job
    yield
    new_process()


def new_process():
    for folder in user_code._FOLDERS.values():
        folder._forget()
    sys.modules.pop("tuning", None)
    os.environ.pop("LEVEL", None)
    sys.path_importer_cache.clear()


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def method(level, header="", body="pass", name="mine"):
    """A file whose method sends this amplitude."""
    return (
        "import functools, importlib, os, sys, numpy as np, secbf\nfrom pathlib import Path\n"
        f"HERE = Path(__file__).parent\n{header}\ndef {name}(channels, problem):\n    {body}\n"
        f"    return {level} * np.array([[[1], [0]]])\n"
    )


def schedule(**keys):
    new_process()
    return in_process.schedule(**LINK | keys)


def unsolved(**keys):
    return {task.name for task in schedule(**keys).unsolved}


def amplitudes(**keys):
    new_process()
    rows = in_process.run(**LINK | keys)
    assert not rows.reason.any(), rows.reason[0]
    return set(np.sqrt(rows.transmit_power).round(6))


def edit(name):
    text = Path(name).read_text().replace("0.5", "0.10") if Path(name).exists() else "0.10"
    write({name: f"LEVEL = {text}" if text == "0.10" and name.endswith(".py") else text})


TUNING, WEIGHTS = {"lib/tuning.py": "LEVEL = 0.5"}, {"w.txt": "0.5"}
IN_A_FORK = """
def forked():
    out, into = os.pipe()
    if not (child := os.fork()):
        os.write(into, Path('w.txt').read_bytes())
        os.kill(os.getpid(), 9)
    os.waitpid(child, 0)
    return float(os.read(out, 9))
"""
# The method's file, other files, and the one to edit or make.
EDITS = {
    "helper": (method("helper.LEVEL", "import helper"), {"helper.py": "LEVEL = 0.5"}, "helper.py"),
    "sys.path": (method("tuning.LEVEL", LIB + "import tuning"), TUNING, "lib/tuning.py"),
    "lazy import": (method("tuning.LEVEL", LIB, "import tuning"), TUNING, "lib/tuning.py"),
    "import_module": (method("importlib.import_module('tuning').LEVEL", LIB), TUNING, *TUNING),
    "run_path": (
        method("runpy.run_path('lib/tuning.py')['LEVEL']", "import runpy"),
        TUNING,
        *TUNING,
    ),
    "absent module": (
        method("LEVEL", LIB + "try:\n from tuning import LEVEL\nexcept ImportError:\n LEVEL = 0.5"),
        {},
        "lib/tuning.py",
    ),
    "else of main": (method("L", "if __name__ == '__main__': pass\nelse: L = 0.5"), {}, "mine.py"),
    "side effect": (
        method("float(os.environ['LEVEL'])", "_ = os.environ.setdefault('LEVEL', '0.5')"),
        {},
        "mine.py",
    ),
    "globals": (method("globals()['le' + 'vel']()", "def level(): return 0.5"), {}, "mine.py"),
    "docstring": (method("float(f.__doc__)", "def f(): '0.5'"), {}, "mine.py"),
    "default": (method("L[0]", "L = []\ndef idle(x=L.append(0.5)): pass"), {}, "mine.py"),
    "named by a helper": (
        method("helper.get()", "import helper\ndef level(): return 0.5"),
        {"helper.py": "def get():\n import mine\n return mine.level()"},
        "mine.py",
    ),
    "method by name": (
        method("secbf.solve(channels, problem, 'base.py:mine').beamformers[0, 0, 0]"),
        {"base.py": method("0.5")},
        "base.py",
    ),
    "weights": (method("L", "L = np.loadtxt(HERE / 'w.txt')"), WEIGHTS, "w.txt"),
    "lazy weights": (method("np.loadtxt('w.txt')"), WEIGHTS, "w.txt"),
    "outside": (method("np.loadtxt('../w.txt')"), {"../w.txt": "0.5"}, "../w.txt"),
    "thread": (
        method(
            "f.ThreadPoolExecutor().submit(np.loadtxt, 'w.txt').result()",
            "import concurrent.futures as f",
        ),
        WEIGHTS,
        "w.txt",
    ),
    "killed fork": (method("forked()", IN_A_FORK), WEIGHTS, "w.txt"),
    "fork in loading": (method("L", IN_A_FORK + "L = forked()"), WEIGHTS, "w.txt"),
    "absent file": (method("(0.1 if Path('w.txt').exists() else 0.5)"), {}, "w.txt"),
    "listing": (method("(0.1 if list(HERE.rglob('*.txt')) else 0.5)"), {}, "runs/w.txt"),
}


@pytest.mark.parametrize("case", EDITS)
def test_an_edit_gives_the_new_numbers_and_is_named(case):
    text, files, edited = EDITS[case]
    write({"mine.py": text} | files)
    assert amplitudes() == {0.5}
    assert not unsolved()
    edit(edited)
    (notice,) = staleness.stale_notices(schedule())
    assert "3 stored solves of mine are stale" in notice
    assert Path(edited).name in notice or case == "listing"
    assert amplitudes() == {0.1}
    assert not unsolved()


def save_hdf5(path, level):
    with h5py.File(path, "w") as file:
        file["x"] = level


def save_parquet(path, level):
    Path(path).parent.mkdir(exist_ok=True)
    pd.DataFrame({"x": [level]}).to_parquet(path)


def save_sqlite(path, level):
    with closing(sqlite3.connect(path)) as base:
        base.executescript(f"drop table if exists t; create table t as select {level}")


@pytest.mark.parametrize(
    ("save", "path", "level"),
    [
        (save_hdf5, "w.h5", "h5py.File('w.h5')['x'][()]"),
        (save_parquet, "w.parquet", "pd.read_parquet('w.parquet').x[0]"),
        (save_parquet, "parts/0.parquet", "pd.read_parquet('parts').x[0]"),
        (
            save_sqlite,
            "w.db",
            "next(sqlite3.connect('file:w.db?mode=ro', uri=True).execute('select * from t'))[0]",
        ),
    ],
)
def test_files_that_compiled_readers_open_count_too(save, path, level):
    write({"mine.py": method(level, "import h5py, sqlite3, pandas as pd")})
    save(path, 0.5)
    assert amplitudes() == {0.5}
    for ledger in staleness.ledgers(schedule().plan):
        ledger.settle()
    assert not unsolved()
    save(path, 0.1)
    assert amplitudes() == {0.1}


def test_shared_memory_holds_users_data_though_it_lies_among_the_devices():
    assert is_installed("/dev/null")
    assert not is_installed("/dev/shm/weights.npy")


@pytest.mark.parametrize(
    ("old", "new", "redone"),
    [
        ("def other", "# a comment\ndef other", set()),
        ("def idle(): pass", "def idle(x: int = 1): return 2\ndef more(): pass", set()),
        ("'Says why.'", "'Says how.'", set()),
        ("print(1)", "print(2)", set()),
        ("0.25", "0.3", {"other"}),
        ("0.5", "0.4", {"mine"}),
        ("SHARED = 1", "SHARED = 2", {"mine", "other"}),
    ],
)
def test_what_cannot_matter_redoes_nothing_and_built_in_methods_stay(old, new, redone):
    header = "SHARED = 1\ndef idle(): pass\nif __name__ == '__main__': print(1)\n"
    text = method("0.5", header, "'Says why.'") + method("0.25", name="other")
    keys = {"methods": ["zf", "mine.py:mine", "mine.py:other"]}
    write({"mine.py": text})
    amplitudes(**keys)
    write({"mine.py": text.replace(old, new), "notes.txt": ""})
    assert unsolved(**keys) == redone


def test_a_file_counts_that_only_a_late_draw_opens_before_it_crashes():
    crash = "next(N) == 2 and np.loadtxt('w.txt') == 0.5 and os.kill(os.getpid(), 9)"
    write({"mine.py": method("0.5", "N = iter(range(9))", crash)} | WEIGHTS)
    assert in_process.run(**LINK).status.tolist() == ["feasible", "feasible", "failed"]
    edit("w.txt")
    assert amplitudes() == {0.5}


def test_a_traceback_does_not_make_comments_count():
    write({"mine.py": method("1 / 0")})
    in_process.run(**LINK)
    write({"mine.py": method("1 / 0") + "# to do"})
    assert not unsolved()


def test_methods_inherit_what_a_shared_module_has_read_and_nothing_else():
    tuning = "import functools, numpy\nlevel = functools.cache(lambda: numpy.loadtxt('w.txt'))"
    write({"lib/tuning.py": tuning, "c.py": method("0.5", name="c")} | WEIGHTS)
    write({f"{n}.py": method("tuning.level()", LIB + "import tuning", name=n) for n in "ab"})
    keys = {"methods": ["a.py:a", "b.py:b", "c.py:c"]}
    assert amplitudes(**keys) == {0.5}
    assert not unsolved(**keys)
    edit("w.txt")
    assert unsolved(**keys) == {"a", "b"}


def test_what_one_function_reads_in_its_draws_does_not_redo_its_neighbour():
    write({"mine.py": method("np.loadtxt('w.txt')") + method("0.5", name="other")} | WEIGHTS)
    keys = {"methods": ["mine.py:mine", "mine.py:other"]}
    amplitudes(**keys)
    edit("w.txt")
    assert unsolved(**keys) == {"mine"}


def test_a_design_and_a_channel_model_are_watched_too():
    write({"floor.txt": "0.5", "gain.txt": "0.5"})
    design = "D = secbf.Design(secbf.RATE, False, lambda _: {secbf.RATE: np.loadtxt('floor.txt')})"
    model = "def model(rng, size): return secbf.Channels([[[[np.loadtxt('gain.txt'), 1]]]])"
    write({"mine.py": method("0.5", design), "model.py": f"import numpy as np, secbf\n{model}"})
    keys = {"methods": ["zf", "mine.py:D"], "channel": {"model": "model.py:model"}, "p_max_db": 10}
    amplitudes(**keys)
    edit("floor.txt")
    assert unsolved(**keys) == {"D"}
    edit("gain.txt")
    assert unsolved(**keys) == {"zf", "D"}


def test_an_edit_taken_back_finds_the_old_results_and_a_lost_ledger_does_not():
    write({"mine.py": method("np.loadtxt('w.txt')")} | WEIGHTS)
    amplitudes()
    edit("w.txt")
    amplitudes()
    write(WEIGHTS)
    assert not unsolved()
    assert amplitudes() == {0.5}
    for page in LEDGERS.rglob("*.json"):
        page.write_text("{")
    assert unsolved() == {"mine"}
    shutil.rmtree(LEDGERS)
    assert unsolved() == {"mine"}


@pytest.mark.parametrize("file", ["w.txt", "../w.txt"])
def test_a_copied_study_keeps_its_results_and_goes_by_its_own_files(tmp_path, monkeypatch, file):
    write({"mine.py": method(f"np.loadtxt('{file}')"), file: "0.5"})
    amplitudes()
    monkeypatch.chdir(shutil.copytree(Path.cwd(), tmp_path / "copy/study"))
    write({file: "0.5"})
    assert not unsolved()
    edit(file)
    assert unsolved() == {"mine"}


OWN_FILES = {
    "log": "with open('log', 'a') as f: print(os.path.exists('log'), os.listdir(), file=f)",
    "counter": "n = Path('n'); n.write_text(str(int(n.read_text() if n.exists() else 0) + 1))",
    "cache": "os.makedirs('c', exist_ok=True); np.load('c/a.npy') if os.listdir('c') else "
    "(np.save('t', 1), os.replace('t.npy', 'c/a.npy'))",
    "scratch": "with tempfile.TemporaryDirectory() as d: np.save(f := f'{d}/a.npy', 1); np.load(f)",
    "program": "os.system('echo $$ > answer'); Path('answer').read_text()",
}


@pytest.mark.parametrize("case", OWN_FILES)
@pytest.mark.parametrize("when", ["loading", "drawing"])
def test_files_that_the_code_writes_make_nothing_stale(case, when):
    at_load, in_draw = (OWN_FILES[case] if when == at else "pass" for at in ("loading", "drawing"))
    write({"mine.py": method("0.5", f"import tempfile\n{at_load}", in_draw)})
    assert amplitudes(chunk_size=1) == {0.5}
    assert not unsolved()


def test_an_edit_between_runs_counts_also_in_a_file_that_the_code_wrote():
    train = "Path('w.txt').exists() or Path('w.txt').write_text('0.5')"
    write({"mine.py": method("np.loadtxt('w.txt')", body=train)})
    assert amplitudes() == {0.5}
    for ledger in staleness.ledgers(schedule().plan):
        ledger.settle()
    assert not unsolved()
    edit("w.txt")
    assert amplitudes() == {0.1}


def test_depends_on_lists_files_folders_and_patterns():
    write({"mine.py": method("0.5"), "a.h5": "0.5", "nets/b": "0.5", "c1.m": "0.5"})
    keys = {"methods": ["zf", "mine.py:mine"], "depends_on": ["a.h5", "nets", "c*.m"]}
    for name in ("a.h5", "nets/b", "nets/deep/new", "c2.m"):
        amplitudes(**keys)
        assert not unsolved(**keys)
        edit(name)
        assert unsolved(**keys) == {"mine"}
    with pytest.raises(CampaignError, match=r"depends_on lists b\.h5, which matches nothing"):
        schedule(depends_on="b.h5")


def work(jobs, solves=slice(None)):
    for name in jobs.channels:
        stages.generate_channels(jobs, name, 1)
    for name in list(jobs.starts)[solves]:
        stages.initialize(jobs, name, 1)
    for name in list(jobs.solves)[solves]:
        stages.optimize(jobs, name, 1)


def test_a_job_refuses_a_module_that_changed_under_it():
    write({"mine.py": method("helper.LEVEL", "import helper"), "helper.py": "LEVEL = 0.5"})
    jobs = schedule()
    edit("helper.py")
    with pytest.raises(CampaignError, match=r"helper\.py has changed"):
        work(jobs)


def test_no_table_mixes_two_versions_of_a_data_file():
    write({"mine.py": method("np.loadtxt('w.txt')")} | WEIGHTS)
    jobs = schedule(chunk_size=1)
    work(jobs, slice(1))
    edit("w.txt")
    assert "w.txt changed during the run" in staleness.overtaken_notices(jobs.plan)[0]
    work(jobs, slice(1, None))
    with pytest.raises(CampaignError, match=r"w\.txt changed while"):
        tables.aggregate(jobs, "", 1)
    assert amplitudes() == {0.1}


def test_a_run_reads_the_channel_files_that_it_planned_with():
    keys = {"channel": {"file": "h*.npz"}, "methods": "zf"}
    np.savez("h2.npz", users=np.ones((3, 1, 1, 1, 2)))
    jobs = schedule(**keys)
    np.savez("h1.npz", users=np.zeros((3, 1, 1, 1, 2)))
    work(jobs)
    assert jobs.plan.tasks[0].known.stored.read(range(3))["users"].all()
    jobs = schedule(**keys)
    np.savez("h1.npz", users=np.ones((4, 1, 1, 1, 2)))
    with pytest.raises(CampaignError, match=r"h1\.npz has changed"):
        work(jobs)


def test_the_sources_of_a_virtual_dataset_count():
    def fill(value):
        with h5py.File("part.h5", "w") as file:
            file["h"] = np.full(shape, value)

    layout = h5py.VirtualLayout(shape := (3, 1, 1, 1, 2), float)
    layout[:] = h5py.VirtualSource("part.h5", "h", shape)
    fill(1.0)
    with h5py.File("all.h5", "w") as file:
        file.create_virtual_dataset("users", layout)
    keys = {"channel": {"file": "all.h5"}, "methods": "zf"}
    amplitudes(**keys)
    more = schedule(**keys, seed=1, eve_error=0, p_max_db=3)
    fill(2.0)
    assert unsolved(**keys) == {"zf"}
    with (
        pytest.raises(CampaignError, match=r"part\.h5 has changed"),
        more.plan.tasks[0].known.open(),
    ):
        pass


def test_other_random_numbers_are_announced_and_never_mixed_with_the_old(monkeypatch):
    amplitudes(methods="zf")
    planned = schedule(methods="zf", draws=5)
    assert not list(staleness.stale_notices(planned))
    monkeypatch.setattr(np.random, "default_rng", lambda s: np.random.Generator(np.random.SFC64(s)))
    monkeypatch.setattr(streams, "digests", streams.digests.__wrapped__)
    with pytest.raises(CampaignError, match="other random numbers"):
        work(planned)
    jobs = schedule(methods="zf", draws=5)
    warning, note = staleness.stale_notices(jobs)
    assert "a seed gives other random numbers" in warning
    assert "3 stored solves of zf are stale" in note
    assert [job.draws for job in jobs.channels.values()] == [range(5)]
