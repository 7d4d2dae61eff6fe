"""The names of a campaign's files, relative to the working directory."""

RESULTS = "results"
DRAWS = "results/draws.parquet"
SUMMARY = "results/summary.parquet"
USERS = "results/users.parquet"
TIMES = "results/times.parquet"
BEAMPATTERNS = "results/beampatterns.parquet"
CONVERGENCE = "results/convergence.parquet"
CLAIMS = "results/claims.parquet"
FIGURES = "results/figures"
OVERVIEW = "results/report/overview.html"
CONCLUSIONS = (OVERVIEW, "results/comparisons.parquet", "results/comparisons_by_setting.parquet")
LOGS = "results/logs"
BENCHMARKS = "results/benchmarks"
JOBS = "results/jobs"
# The tables of a run that wants only some figures, and so solves only a part of the grid.
PARTIAL = "results/jobs/partial"
# What a run needs only while it lasts.
STATE = ".snakemake/secbf"
