"""What the rules share. `PLAN` is the campaign's `secbf.campaign.plan.Plan`.

A rule that needs some points' rows takes `point_files(points)` as its input and
`plan=current_plan` as a parameter. Its script then calls `read_rows` or `summarise` of
`secbf.campaign.tables`, and writes with `atomic` or `write_table` of `secbf.campaign.storage`.
"""

import json
import os
import shlex
import sys

from secbf.campaign import layout, resources as sizing
from secbf.campaign.digests import code_digest, digest

# In the environment, not in the command, so that moving the installation reruns nothing.
os.environ.update(SECBF_PYTHON=sys.executable)
# Snakemake pastes this path into shell commands unquoted, which fails in a folder with spaces.
sys.executable = shlex.quote(sys.executable)

# Takes a stage and its inputs. Errors go to the terminal as well as to the log.
WORKER = (
    '"$SECBF_PYTHON" -P -m secbf.campaign.worker %s {params.task:q} {threads} {output:q} %s '
    "2>&1 >>{log:q} | tee -a {log:q} >&2"
)
PLAN_JSON = PLAN.to_json()
KERNELS = f"results/jobs/kernels/{PLAN.state['solver_code']}.compiled"
TABLES_DIGEST = digest([PLAN.config.written(), PLAN.digests, code_digest("tables")])
# Says what the tables were made from, also where Snakemake's own records are lost.
TABLES_STAMP = f"results/jobs/tables/{TABLES_DIGEST}"


wildcard_constraints:
    folder=r"\w+-[0-9a-f]{16}",
    chunk=r"\d+-\d+",


def point_files(points):
    """The files that hold the rows of some of `PLAN.points`."""
    return PLAN.row_files(points)


def all_row_files(wildcards):
    return point_files(PLAN.points)


def deleted_row_files(wildcards):
    """Snakemake would not make a deleted job file again once the tables are there."""
    files = all_row_files(wildcards) if os.path.exists(TABLES_STAMP) else []
    return [file for file in files if not os.path.exists(file)]


def current_plan(wildcards, output):
    """The plan as JSON, for `Plan.from_json`. It triggers no rerun.

    Snakemake does not track a parameter whose function takes `output`.
    """
    return PLAN_JSON


def task_for(describe):
    """A job's task as an untracked parameter: the job's path already holds the task's digest."""
    return lambda wildcards, output: json.dumps(describe(point_of(wildcards)))


def point_of(wildcards):
    return PLAN.owners[wildcards.folder]


def draw_count(wildcards):
    return len(layout.chunk_draws(wildcards.chunk))


def earlier(stage):
    """The same chunk's file from an earlier stage. Its name says what it holds; its date cannot."""

    def file(wildcards):
        folder = getattr(PLAN.folders[point_of(wildcards)], stage)
        return ancient(layout.job_file(stage, folder, wildcards.chunk))

    return file


def solver_minutes(wildcards, attempt):
    return sizing.solver_minutes(PLAN.config, point_of(wildcards), draw_count(wildcards), attempt)


def solver_megabytes(wildcards, attempt):
    return sizing.solver_megabytes(PLAN.config, point_of(wildcards), attempt)
