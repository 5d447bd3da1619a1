"""A call that may be long runs on a thread of its own, so that VBA can ask how far it has come.

Python never calls back into Excel, which is busy calculating.
"""

import itertools
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass, field
from typing import Any

from xlcredit import runtime
from xlcredit.activity import BEAT_SECONDS, QUIET_SECONDS, Activity
from xlcredit.hosts.excel.values import Unfinished

# Esc can end the VBA that waits for a call. That call stops at a cell's time limit, and nobody collects its answer.
_MOST_KEPT = 8


@dataclass(frozen=True)
class _RunningCall:
    function: str
    activity: Activity = field(default_factory=Activity)
    answer: Future[Any] = field(default_factory=Future)


_tickets = itertools.count(1)
_calls: dict[str, _RunningCall] = {}


def begin(function: str, work: Callable[[], Any]) -> Any:
    """What `work` returns, or else Unfinished."""
    ticket, call = str(next(_tickets)), _RunningCall(function)
    _calls[ticket] = call
    if len(_calls) > _MOST_KEPT:
        del _calls[next(iter(_calls))]

    def run() -> None:
        try:
            with runtime.using(activity=call.activity):
                call.answer.set_result(work())
        except BaseException as error:
            call.answer.set_exception(error)

    # As a daemon, it does not keep the server alive after Excel has closed.
    threading.Thread(target=run, name="xlcredit-call", daemon=True).start()
    return resume(ticket, QUIET_SECONDS)


def resume(ticket: str, seconds: float = BEAT_SECONDS) -> Any:
    call = _calls[ticket]
    if wait([call.answer], seconds).done:
        return _calls.pop(ticket).answer.result()
    return Unfinished(ticket, call.activity.status(call.function))
