"""How far a batch has come, who is told, and how it is stopped."""

import contextlib
import json
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from xlcredit.activity import QUIET_SECONDS, Activity, every_beat
from xlcredit.atomic import write_whole
from xlcredit.errors import InputError, fault

State = Literal["running", "finished", "errors", "cancelled", "failed"]

_FORMAT_KEY = "xlcredit_progress"


class Stopped(Exception):
    """Ends the batch and keeps the jobs that are done. It has a message unless the user cancelled."""


@dataclass
class Progress:
    state: State = "running"
    total: int = 0
    done: int = 0
    errors: int = 0
    # Of the job that began last.
    activity: Activity | None = None
    # Set once the batch is over.
    conclusion: str = ""
    output: Path | None = None
    cancel: threading.Event = field(default_factory=threading.Event)

    @property
    def message(self) -> str:
        if self.conclusion:
            return self.conclusion
        if not self.total:
            return "reading the jobs"
        if self.done == self.total:
            return "writing the results"
        activity = self.activity
        doing = f"; the next is {activity.describe()}" if activity and activity.seconds > QUIET_SECONDS else ""
        errors = f", {self.errors:,} with an error" if self.errors else ""
        return f"{self.done:,} of {self.total:,} jobs done{errors}{doing}"


Watcher = Callable[[Progress], None]


@contextlib.contextmanager
def watched(*watchers: Watcher) -> Iterator[Progress]:
    """Call each watcher a few times a second, however long a job takes, and last with the conclusion."""
    progress = Progress()

    def tell() -> None:
        for watcher in watchers:
            # Windows refuses to replace a file while it is read. The next beat makes up for it.
            with contextlib.suppress(OSError):
                watcher(progress)

    tell()
    try:
        with every_beat(tell):
            yield progress
    except BaseException as error:
        progress.conclusion = str(error) if isinstance(error, InputError) else fault(error)
        progress.state = "failed"
        raise
    finally:
        for watcher in watchers:
            _insist(watcher, progress)


def _insist(watcher: Watcher, progress: Progress) -> None:
    for _ in range(20):
        with contextlib.suppress(OSError):
            return watcher(progress)
        time.sleep(0.05)


def progress_file(path: Path) -> Watcher:
    def write(progress: Progress) -> None:
        fields = {name: getattr(progress, name) for name in ("state", "total", "done", "errors", "message")}
        output = progress.output and str(progress.output)
        write_whole(path, json.dumps({_FORMAT_KEY: 1, **fields, "output": output}).encode() + b"\n")

    try:
        if path.exists() and path.stat().st_size:
            with path.open("rb") as file:
                if _FORMAT_KEY.encode() not in file.read(40):
                    raise InputError(f"{path} exists and is not a progress file: name another with --progress")
        write(Progress())
    except OSError as error:
        raise InputError(f"cannot write the progress file {path}: {error.strerror}") from None
    return write


def cancel_file(path: Path) -> Watcher:
    if path.exists():
        raise InputError(f"the cancel file {path} exists already, so the batch would stop at once: delete it first")

    def look(progress: Progress) -> None:
        if path.exists():
            progress.cancel.set()

    return look
