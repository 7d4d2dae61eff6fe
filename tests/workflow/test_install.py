"""The installed package carries the workflow. The clean installs run with `make test-install`."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from tests.workflow.harness import PROJECT, TINY, Campaign


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    pytest.importorskip("hatchling", reason="building the wheel needs the dev extra")
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "--target=wheel", f"--directory={folder}"]
    subprocess.run(build, cwd=PROJECT, check=True, capture_output=True)
    return next(folder.glob("*.whl"))


def test_the_wheel_alone_plans_the_campaign_and_runs_the_users_code(wheel, tmp_path):
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")
    (tmp_path / "empty").mkdir()
    campaign = Campaign(tmp_path / "empty", project=tmp_path / "site")
    campaign.call("init")
    output = campaign.run("--dry-run", "--full-output", target="all")
    assert "site/secbf/bundled/workflow/profiles/laptop" in output
    assert "results/figures/see_vs_pmax_d3.pdf" in output

    assert "mine.py" in campaign.call("init", "--example", "own-method", "-d", "example")

    (campaign.folder / "mine.py").write_text("def broken(channels, problem):\n    return 1 / 0\n")
    assert "4 rows failed" in campaign.configure(methods="mine.py:broken").run()
    assert campaign.table("draws").reason.str.contains("ZeroDivisionError.*line 2").all()
    logs = (log.read_text() for log in campaign.folder.glob("results/logs/optimize/*.log"))
    assert {log.count("Traceback") for log in logs} == {1}


PLANNING = """
import sys
from secbf.campaign.plan.building import make_plan
opened = []
sys.addaudithook(lambda event, arguments: event == "compile" and opened.append(arguments[1]))
for engine in ("native", "cvxpy"):
    keys = {"methods": ["see", "zf", "mine.py:mine"], "engine": engine, "p_max_db": 0, "streams": 1}
    print(*(task.solutions.folder for task in make_plan(keys)[0].tasks))
print(opened.count("<unknown>"), "files parsed")
"""


def test_beside_its_dependencies_it_reads_the_same_code_and_finds_the_same_results(wheel, tmp_path):
    zipfile.ZipFile(wheel).extractall(site := tmp_path / "site")
    for package in Path(pd.__file__).parents[1].glob("[a-z]*"):
        if "secbf" not in package.name:
            (site / package.name).symlink_to(package)
    (tmp_path / "planning.py").write_text(PLANNING)
    (tmp_path / "mine.py").write_text("import numpy, secbf\ndef mine(channels, problem): pass\n")
    installed, checkout = (
        Campaign(tmp_path, project).call(module="planning") for project in (site, PROJECT)
    )
    assert installed == checkout
    assert 50 < int(installed.split()[-3]) < len(list(PROJECT.glob("secbf/**/*.py")))


@pytest.mark.install
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_a_clean_install_runs_a_campaign(origin, wheel, tmp_path):
    environment, folder = tmp_path / "my environment", tmp_path / "my campaign"
    folder.mkdir()
    clean = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

    def call(*command):
        subprocess.run(command, cwd=folder, env=clean, check=True)

    call(sys.executable, "-m", "venv", environment)
    source = wheel if origin == "wheel" else f"git+{PROJECT.as_uri()}"
    call(environment / "bin/python", "-m", "pip", "install", "--quiet", source)
    call(environment / "bin/secbf", "init")
    keys = TINY | {"streams": 3}
    call(environment / "bin/secbf", "run", "--config", *(f"{key}={keys[key]}" for key in keys))
    assert pd.read_parquet(folder / "results/draws.parquet").see.notna().any()
    assert (folder / "results/figures/see_vs_pmax_d3.pdf").stat().st_size > 1000
