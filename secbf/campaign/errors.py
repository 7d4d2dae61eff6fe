"""Faults that the user can mend, and the wording they share."""

import difflib
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


class CampaignError(ValueError):
    """A fault in a config, a file or the machine. The message names the cause and the remedy."""


@contextmanager
def exit_on_error(log: str | Path | None = None) -> Iterator[None]:
    """End the process with a `CampaignError`'s message, also in `log`, and no traceback."""
    try:
        yield
    except CampaignError as error:
        print(f"Error: {error}", file=sys.stderr)
        if log:
            with suppress(OSError):  # the fault may be a full disk
                Path(log).write_text(f"Error: {error}\n", encoding="utf-8")
        raise SystemExit(1) from None


def suggest(name: str, known: Iterable[str]) -> str:
    """The remedy for a misspelt name."""
    known = list(known)
    close = difflib.get_close_matches(name.lower(), known, n=1)
    return f"did you mean {close[0]}?" if close else f"choose from {', '.join(known)}"
