"""One live run in a folder, without a lock that can go stale; and the frame around each job."""

import fcntl
import logging
import os
import socket
import sys
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from ..errors import InputError

LOCK = Path(".snakemake/chernlib.lock")
_TOKEN = "CHERNLIB_RUN"
_held: list[IO[str]] = []


def _try_lock(file: IO[str], mode: int) -> bool:
    try:
        fcntl.lockf(file, mode | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


def claim_folder() -> None:
    """Take the folder's lock for the life of this process. The kernel frees it however the process ends."""
    LOCK.parent.mkdir(exist_ok=True)
    file = LOCK.open("a+")
    for _ in range(30):
        if _try_lock(file, fcntl.LOCK_EX):
            break
        time.sleep(0.1)
    else:
        file.seek(0)
        raise SystemExit(
            "error: another run is live in this folder "
            f"({file.read().partition(';')[0]}). Wait for it or stop it."
        )
    os.environ[_TOKEN] = f"process {os.getpid()} on {socket.gethostname()};{uuid.uuid4().hex}"
    file.truncate(0)
    file.write(os.environ[_TOKEN])
    file.flush()
    _held.append(file)


def _end_with_run(token: str) -> None:
    """End this job once another run has the folder or, on the run's own host, nobody has it."""
    same_host = token.partition(";")[0].endswith(f" on {socket.gethostname()}")
    while True:
        try:
            with LOCK.open() as file:
                if file.read() not in (token, "") or (same_host and _try_lock(file, fcntl.LOCK_SH)):
                    os._exit(1)
        except OSError:
            return
        time.sleep(0.5)


@contextmanager
def job(snakemake: Any) -> Iterator[None]:
    """Log to the rule's log file, do not outlive the run, and report a user's error without a traceback."""
    if _TOKEN in os.environ:
        threading.Thread(target=_end_with_run, args=(os.environ[_TOKEN],), daemon=True).start()
    log = logging.getLogger("chernlib")
    logging.raiseExceptions = False  # a full disk is reported once, by the write that matters
    try:
        log.addHandler(logging.FileHandler(snakemake.log[0], "w", encoding="utf-8"))
        log.setLevel(logging.INFO)
        yield
    except (InputError, OSError) as error:
        log.error("error: %s", error)
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception:
        log.exception("The job failed.")
        raise
