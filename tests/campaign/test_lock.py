import json
import os
import socket
import subprocess
import sys
import time

import pytest

from secbf.campaign import CampaignError
from secbf.campaign.jobs import lock


def left_by(host, process, age=0, folder=None):
    lock.FILE.parent.mkdir(parents=True, exist_ok=True)
    lock.FILE.write_text(json.dumps([host, process, folder or os.getcwd()]))
    os.utime(lock.FILE, (time.time() - age,) * 2)


@pytest.mark.parametrize("host", [socket.gethostname(), "another-node"])
def test_a_live_lock_is_named_with_the_remedy(host):
    left_by(host, os.getpid())
    with pytest.raises(CampaignError, match=f"process {os.getpid()} on {host}.*delete .*lock"):
        lock.Lock()


def test_a_lock_is_cleared_if_its_holder_is_gone_or_silent_or_it_was_copied_or_cut_short():
    with subprocess.Popen([sys.executable, "-c", ""]) as ended:
        pass
    for stale in (
        lambda: left_by(socket.gethostname(), ended.pid),
        lambda: left_by("another-node", 1, age=lock.STALE_SECONDS + 1),
        lambda: left_by(socket.gethostname(), os.getpid(), folder="/the/original"),
        lambda: (lock.FILE.write_text(""), os.utime(lock.FILE, (0, 0))),
    ):
        stale()
        assert lock.holder() is None
        lock.Lock()
        assert str(os.getpid()) in lock.holder()


def test_a_suspended_run_keeps_its_lock_on_its_own_host():
    lock.Lock()
    os.utime(lock.FILE, (0, 0))
    with pytest.raises(CampaignError, match=r"already running.*suspended"):
        lock.Lock()
    host, process, folder, born = json.loads(lock.FILE.read_text())
    lock.FILE.write_text(json.dumps([host, process, folder, born - 100]))  # its number, used again
    os.utime(lock.FILE, (0, 0))
    assert lock.holder() is None


def test_a_run_that_has_lost_its_lock_knows_it_and_leaves_the_new_one_alone():
    held = lock.Lock()
    assert held.refresh()
    left_by("another-node", 1, age=30)
    date = lock.FILE.stat().st_mtime
    assert not held.refresh()
    held.release()
    assert lock.FILE.stat().st_mtime == date
    lock.FILE.unlink()
    assert not held.refresh()
