"""Imports point one way, by the contracts in pyproject.toml, and the library stays light."""

import subprocess
import sys

from tests.workflow.harness import PROJECT


def python(code):
    result = subprocess.run(
        [sys.executable, "-c", code], cwd=PROJECT, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_the_layers_hold():
    python("from importlinter.cli import lint_imports; exit(lint_imports(no_cache=True))")


def test_importing_secbf_loads_nothing_heavy():
    loaded = python("import sys, secbf; print(*sys.modules)").split()
    assert not {"snakemake", "pandas", "seaborn", "cvxpy", "numba"} & set(loaded)


def test_a_job_loads_nothing_to_read_a_config():
    code = "import sys; from secbf.campaign.jobs import stages, tables, traces, worker"
    loaded = python(f"{code}; print(*sys.modules)").split()
    assert not {"pydantic", "pandas", "snakemake"} & set(loaded)
