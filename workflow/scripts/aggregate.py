from pathlib import Path

from secbf.campaign.errors import exit_on_error
from secbf.campaign.plan import Plan
from secbf.campaign.tables import write_tables

stamp, log = Path(snakemake.output.stamp), Path(snakemake.log[0])
with exit_on_error(log):
    for earlier in stamp.parent.iterdir():
        earlier.unlink()
    write_tables(
        Plan.from_json(snakemake.params.plan), snakemake.output.draws, snakemake.output.summary
    )
    stamp.touch()
    log.write_text(f"Aggregated {len(snakemake.input)} job files.\n")
