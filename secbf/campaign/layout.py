"""The names of the files under results/, relative to the working directory."""

RESULTS = "results"
DRAWS = "results/draws.parquet"
SUMMARY = "results/summary.parquet"
PLAN = "results/jobs/plan.json"


def split(draws: range, size: int) -> list[range]:
    return [draws[first : first + size] for first in range(0, len(draws), size)]


def chunk_name(draws: range) -> str:
    return f"{draws[0]}-{draws[-1]}"


def chunk_draws(name: str) -> range:
    first, last = map(int, name.split("-"))
    return range(first, last + 1)


def job_file(stage: str, folder: str, chunk: range | str, results: str = RESULTS) -> str:
    """`stage` is "channels", "starts" or "solutions"."""
    name = chunk if isinstance(chunk, str) else chunk_name(chunk)
    return f"{results}/jobs/{stage}/{folder}/{name}.parquet"
