"""What the rules share.

A job adds files to the folders of many tasks, and those must outlive it if it fails. So what
Snakemake knows as its output is a receipt, which is good for this run alone.
"""

from secbf.analysis import drawn, remarks
from secbf.campaign.jobs.run import RECEIPTS
from secbf.campaign.plan import resources as sizing
from secbf.campaign.plan.digests import digest

CAPTION = """{}
Bands and bars are pointwise 95 % confidence intervals.
The vector PDF and a CSV of the points lie beside the PNG in ``results/figures``.
"""


def worker(stage, program=("-m", "secbf.campaign.jobs")):
    """A job's command. Snakemake does not track a parameter whose function takes `output`, so a
    new run or a moved installation redoes nothing."""
    return lambda wildcards, output: [sys.executable, "-P", *program, SCHEDULE.id, stage]


def analyst(stage):
    return worker(stage, [str(Path(workflow.basedir, "workflow/scripts/analyse.py"))])


def receipts(rule, jobs):
    return [f"{RECEIPTS.as_posix()}/{SCHEDULE.id}/{rule}/{job}" for job in jobs]


def receipt(rule):
    return touch(*receipts(rule, ["{job}"]))


def asking(need):
    """Resources from a function that takes a job's wildcards and returns its `Need`."""
    return {
        "runtime": lambda wildcards, attempt: need(wildcards).minutes(attempt),
        "mem_mb": lambda wildcards, attempt: need(wildcards).megabytes(attempt),
    }


def stamp(text):
    """A file that holds `text`, and is dated when a run first needed it."""
    path = Path(layout.STATE, "stamps", digest(text))
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    return path.as_posix()


def go_ahead(table):
    """The one input of a rule that writes a table, which runs just if the schedule says so.

    With receipts for inputs it would run every time, and by dates it would run after any copying.
    """
    path = Path(layout.STATE, "go", table)
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
        os.utime(path, (1, 1))
    return path.as_posix() if table in SCHEDULE.due else ancient(path.as_posix())


def channels_and_kernels(job):
    channels = receipts("generate_channels", SCHEDULE.channels_for(job))
    return channels + receipts("compile_kernels", SCHEDULE.kernels_for(job))


def starts(job):
    return receipts("initialize", SCHEDULE.starts.making(job.draws, set(job.items)))


def figure_outputs(name):
    *others, png = figure_files(name)
    caption = os.path.abspath(stamp(CAPTION.format(CHARTS[name].caption)))
    return [*others, report(png, caption=caption, category="Figures", labels={"figure": name})]


def is_optional(name):
    """Whether a figure is drawn only if it shows something, and so can be no rule's output."""
    skipped_if = CHARTS[name].skipped_if
    if not skipped_if or TARGETS & set(figure_files(name)):
        return False
    return "flat" in skipped_if or not PLAN.only(CHARTS[name].chart.points(GRID)).tasks


def go_ahead_to_draw():
    """An input that is new just if the files on disk are not those of this run."""
    path = Path(layout.STATE, "go", "figures")
    due = not drawn.Drawn.load().covers(RECIPE, SCHEDULE.figures)
    if workflow.is_main_process and ((due and SCHEDULE.figures) or not path.exists()):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(SCHEDULE.id)
    return path.as_posix() if due else ancient(path.as_posix())


def closing_remarks():
    record = drawn.Drawn.load()
    if PLAN.stored(summary := f"{SCHEDULE.tables}/summary.parquet"):
        yield from remarks.precision(summary, GRID)
    if SCHEDULE.figures:
        shown = {name: CHARTS[name] for name in SCHEDULE.figures if name in record.names}
        yield from remarks.power_rule(shown, GRID)
        yield from remarks.about_figures(record, CHARTS)
