"""Redraw the gallery's pictures from the examples, and time them: `make gallery`.

docs/gallery.md is the list. A picture there named pictures/EXAMPLE/FIGURE.png is that figure of
that example, and `paper` is the default campaign. The section's run time is rewritten too.
"""

import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1]
PAGE = DOCS / "gallery.md"
PICTURE = re.compile(r"\]\(pictures/([\w-]+)/([\w-]+\.png)\)")
CORES = 2


def secbf(folder: str, *arguments: str) -> None:
    command = [sys.executable, "-m", "secbf", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stdout + done.stderr)


def redraw(example: str, figures: list[str]) -> float:
    """Run an example in an empty folder, keep its figures, and return the seconds that it took."""
    with tempfile.TemporaryDirectory() as folder:
        secbf(folder, "init", *(() if example == "paper" else ("--example", example)))
        # A first run of two draws compiles the kernels, which is no part of the time.
        secbf(folder, "run", "results/summary.parquet", "--config", "draws=2")
        shutil.rmtree(Path(folder, "results"))
        start = time.perf_counter()
        secbf(folder, "run", "--cores", str(CORES))
        seconds = time.perf_counter() - start
        (DOCS / "pictures" / example).mkdir(exist_ok=True)
        for figure in figures:
            shutil.copy(Path(folder, "results/figures", figure), DOCS / "pictures" / example)
    return seconds


def main(chosen: list[str]) -> None:
    sections = re.split(r"(?m)^(?=## )", PAGE.read_text("utf-8"))
    examples = {found[1]: i for i, text in enumerate(sections) if (found := PICTURE.search(text))}
    if unknown := set(chosen) - set(examples):
        sys.exit(f"{PAGE.name} has no example {unknown.pop()}: choose from {', '.join(examples)}")
    for example in chosen or examples:
        section = sections[examples[example]]
        seconds = redraw(example, [figure for _, figure in PICTURE.findall(section)])
        print(f"{example}: {seconds:.0f} s on {CORES} cores", flush=True)
        timed = re.sub(r"Run time: \d+ s", f"Run time: {seconds:.0f} s", section)
        sections[examples[example]] = timed
        PAGE.write_text("".join(sections), "utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
