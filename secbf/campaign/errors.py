"""Faults that the user can mend."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial


class CampaignError(ValueError):
    """A fault in a config, a file or the machine. The message names the cause and the remedy."""


@contextmanager
def as_campaign_error(where: str) -> Iterator[None]:
    """Pass on the library's complaint about something in the config."""
    try:
        yield
    except CampaignError:
        raise
    except ValueError as error:
        raise CampaignError(f"{where}: {error}") from error


@contextmanager
def exit_on_error() -> Iterator[None]:
    """End the process with a `CampaignError`'s message, and no traceback."""
    try:
        yield
    except CampaignError as error:
        print(f"Error: {error}", file=sys.stderr)
        raise SystemExit(1) from None


def outlive_closed_pipes() -> None:
    """Go on in silence once the reader of the output has had enough, as `head` does."""

    def write(descriptor: int, data: bytes) -> int:
        try:
            return os.write(descriptor, data)
        except BrokenPipeError:
            return len(data)

    # Beneath the streams, so that it holds for whoever has a reference to one, Snakemake included.
    for stream in filter(None, (sys.__stdout__, sys.__stderr__)):
        if not stream.isatty():
            raw = getattr(stream.buffer, "raw", stream.buffer)
            vars(raw)["write"] = partial(write, stream.fileno())
