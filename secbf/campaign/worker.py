"""The process behind a channel, compilation, initialization or optimization job.

The rules start it through `shell:`. With `script:`, Snakemake would solve everything again
whenever the script's date changed, as it does in every reinstall or checkout.
"""

import argparse
import gc
import json
import os
import time
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from secbf.campaign import layout
from secbf.campaign.digests import code_digest, file_stamp
from secbf.campaign.errors import CampaignError, exit_on_error
from secbf.campaign.jobs import Job, needs_kernels
from secbf.campaign.storage import atomic
from secbf.model.channels import ScaleWarning


def check_unchanged(stage: str, task: Mapping[str, Any]) -> None:
    """Refuse to file the results of new code or new channels under the digest of the old."""
    kind = "solver" if stage != "generate_channels" else "file" if "file" in task else "fading"
    if task["code"] != code_digest(kind):
        raise CampaignError("secbf's code has changed since this run began. Run again.")
    if "file" in task:
        path = Path(task["file"]).expanduser()
        if not path.exists() or file_stamp(path) != task["stamp"]:
            raise CampaignError(f"{path} has changed or moved since this run began. Run again.")


def load_kernels() -> None:
    """Compile or load the kernels, with the garbage collector kept off Numba's many objects.

    They never become garbage, and scanning them would take longer than a small job's solving.
    """
    usual = gc.get_threshold()
    gc.set_threshold(100_000)
    from secbf.methods.native import compile_kernels

    compile_kernels()
    gc.freeze()
    gc.set_threshold(*usual)


def run(stage: str, task: Mapping[str, Any], output: str, inputs: list[str], threads: int) -> None:
    check_unchanged(stage, task)
    if stage == "compile_kernels":
        load_kernels()
        with atomic(output) as scratch:
            scratch.touch()
        return
    if "method" in task and needs_kernels(task["method"], task["engine"]):
        load_kernels()  # now, so that the log does not count it as solving
    job = Job(task, layout.chunk_draws(Path(output).stem), threads)
    job.write(output, getattr(job, stage)(*inputs))
    seconds = {"solver_seconds": job.solver_seconds, "process_seconds": time.process_time()}
    print(json.dumps({"wrote": output, "counts": job.counts, **seconds}))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stage", help="the rule's name")
    parser.add_argument("task", type=json.loads)
    parser.add_argument("threads", type=int)
    parser.add_argument("output")
    parser.add_argument("inputs", nargs="*")
    arguments = parser.parse_args()
    # The solver starts its own threads, so the libraries under it get one each.
    os.environ.update(NUMBA_NUM_THREADS=str(arguments.threads), RAYON_NUM_THREADS="1")
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    warnings.simplefilter("ignore", ScaleWarning)  # the run says it once, not once a job
    with threadpool_limits(1), exit_on_error():
        run(**vars(arguments))


if __name__ == "__main__":
    main()
