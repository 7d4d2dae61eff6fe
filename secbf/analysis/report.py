"""The study's name and its pictures in the report that Snakemake writes."""

import base64
import html
import json
import re
import zipfile
from pathlib import Path
from typing import Any

from secbf.campaign.store.files import PathLike, atomic

MENU_HEADING = re.compile(r'"Snakemake"(\s*\),\s*e\(\s*"span",\s*\{[^}]*\},\s*)"Report"')


def title_of(config: dict[str, Any], folder: PathLike = ".") -> str:
    """The key `title`, or else the name of the study's folder."""
    return str(config.get("title") or Path(folder).resolve().name)


def retitle(report: PathLike, title: str) -> None:
    """Put `title` in the place of "Snakemake Report", for which Snakemake has no option."""
    path = Path(report)
    with atomic(path) as scratch:
        if path.suffix != ".zip":
            scratch.write_bytes(_retitled(path.read_bytes(), title))
            return
        with zipfile.ZipFile(path) as old, zipfile.ZipFile(scratch, "w") as new:
            for member in old.infolist():
                content, page = old.read(member), member.filename == f"{path.stem}/report.html"
                new.writestr(member, _retitled(content, title) if page else content)


def _retitled(page: bytes, title: str) -> bytes:
    in_script = json.dumps(title).replace("<", r"\u003c")
    text = page.decode().replace("Snakemake Report", html.escape(title), 2)  # and "Loading …"
    return MENU_HEADING.sub(lambda found: f'{in_script}{found[1]}""', text, count=1).encode()


def image(png: Path) -> str:
    encoded = base64.b64encode(png.read_bytes()).decode()
    return f'<img alt="{_alternative(png)}" src="data:image/png;base64,{encoded}">'


def refresh_image(overview: Path, png: Path) -> None:
    """Keep the front page's copy of a figure the same as the figure."""
    if overview.exists():
        page = overview.read_text("ascii")
        old = f'<img alt="{re.escape(_alternative(png))}" [^>]*>'
        with atomic(overview) as scratch:
            scratch.write_text(re.sub(old, lambda _: image(png), page), "ascii")


def _alternative(png: Path) -> str:
    return html.escape(png.stem).encode("ascii", "xmlcharrefreplace").decode()
