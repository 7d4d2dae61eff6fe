"""One run at a time in a folder, without `flock`, which some clusters refuse or do not implement.

The lock is a file that names its holder, who keeps its date fresh. It is stale once that process
is gone or, seen from another host, once the date is old.
"""

import atexit
import json
import os
import socket
import time
from contextlib import suppress
from pathlib import Path

import psutil

from secbf.campaign.errors import CampaignError
from secbf.campaign.store import layout

FILE = Path(layout.STATE, "lock")
STALE_SECONDS = 60


def holder() -> str | None:
    """Who is running a campaign in the working directory, if anybody is."""
    try:
        age, text = time.time() - FILE.stat().st_mtime, FILE.read_text()
        host, process, folder, *born = json.loads(text)
    except OSError:
        return None
    except (ValueError, TypeError):  # being written, or cut short by a kill
        return "a process that is just starting" if age < 2 else None
    held = age < STALE_SECONDS
    if host == socket.gethostname():
        # A suspended run is silent. Its birth tells it from a later process with its number.
        birth = _birth(process) if folder == os.getcwd() else None
        held = birth is not None and (held or any(abs(birth - each) < 2 for each in born))
    return f"process {process} on {host}" if held else None


def _birth(process: int) -> float | None:
    with suppress(psutil.Error):
        if (found := psutil.Process(process)).status() != psutil.STATUS_ZOMBIE:
            return float(found.create_time())
    return None


class Lock:
    """Held until this process ends, or until another run takes it for stale."""

    def __init__(self) -> None:
        self._file = FILE.absolute()
        process = os.getpid()
        self._text = json.dumps([socket.gethostname(), process, os.getcwd(), _birth(process)])
        if FILE.exists() and not holder():
            FILE.unlink(missing_ok=True)
        FILE.parent.mkdir(parents=True, exist_ok=True)
        try:
            with FILE.open("x") as file:
                file.write(self._text)
        except FileExistsError:
            raise CampaignError(
                f"a campaign is already running here ({holder()}); see `secbf status`. If it is "
                f"suspended, resume or end it. If it was killed, wait {STALE_SECONDS} s or delete "
                f"{FILE}."
            ) from None
        atexit.register(self.release)

    def refresh(self) -> bool:
        """Show a sign of life. False if the lock is lost."""
        try:
            if self._file.read_text() != self._text:
                return False
            os.utime(self._file)
        except OSError as error:  # a network file system may fail for a moment
            return not isinstance(error, FileNotFoundError)
        return True

    def release(self) -> None:
        with suppress(OSError):
            if self._file.read_text() == self._text:
                self._file.unlink()
