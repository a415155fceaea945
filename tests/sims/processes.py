"""Watching the processes that a test has started."""

import time
from contextlib import suppress

import psutil


def eventually(condition, seconds=60):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return value


def workers(parent=None):
    """The ngspice workers below `parent`, and the copies of them that run jobs."""
    found = []
    for child in psutil.Process(parent).children(recursive=True):
        with suppress(psutil.Error):
            if "photosite.sims.worker" in child.cmdline():
                found.append(child)
    return found


def running_job(parent=None, known=()):
    """Wait for a worker that is not among `known` to run a long job; return worker and job."""

    def pair():
        found = {each.pid: each for each in workers(parent) if each not in known}
        with suppress(psutil.Error):
            # The known answers, which come first, take a few milliseconds each.
            long = (p for p in found.values() if p.ppid() in found and p.cpu_times().user > 0.1)
            return next(((found[p.ppid()], p) for p in long), None)

    return eventually(pair)


def ended(processes):
    def gone(process):
        try:
            return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(gone, processes))
