# One machine. `secbf run` uses this profile unless it is given another.
cores: all
rerun-incomplete: true
# Jobs are all alike, so the default integer program would only cost time.
scheduler: greedy
