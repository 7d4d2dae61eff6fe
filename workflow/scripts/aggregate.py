from pathlib import Path

from secbf.campaign.errors import exit_on_error
from secbf.campaign.plan import Plan
from secbf.campaign.tables import write_tables

plan, log = Plan.from_json(snakemake.params.plan), Path(snakemake.log[0])
with exit_on_error(log):
    write_tables(plan, snakemake.output.draws, snakemake.output.summary)
    log.write_text(f"Aggregated {len(snakemake.input.rows)} job files.\n")
