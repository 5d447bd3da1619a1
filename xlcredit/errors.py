"""What goes wrong, in the user's words."""

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

VALUE = "#VALUE!"
NUM = "#NUM!"
NA = "#N/A"
NAME = "#NAME?"
ERROR_CODES = frozenset(
    {VALUE, NUM, NA, NAME, "#NULL!", "#DIV/0!", "#REF!", "#GETTING_DATA", "#SPILL!", "#CONNECT!", "#BLOCKED!"}
    | {"#UNKNOWN!", "#FIELD!", "#CALC!", "#BUSY!"}
)


class InputError(ValueError):
    """Input that xlcredit refuses. The message names the cause; `code` is the error value that a cell shows."""

    def __init__(self, message: str, code: str = VALUE) -> None:
        super().__init__(message)
        self.code = code


class ResultWarning(UserWarning):
    """A result comes with a caveat that its reader must see, such as skipped rows. `accept` takes its `code`."""

    def __init__(self, message: str = "", code: str = "") -> None:
        super().__init__(message)
        self.code = code


@dataclass(frozen=True)
class CellError:
    """A spreadsheet error value, in an input or in the one element of a result that bad input spoiled."""

    code: str
    reason: str = ""

    def __str__(self) -> str:
        return self.code


def quoted(value: object) -> str:
    """A user's value, short enough for a message."""
    text = f"{value:.12g}" if isinstance(value, float) else str(value)
    return f"'{text[:57]}...'" if len(text) > 60 else f"'{text}'"


def first_few(texts: Sequence[str], count: int) -> str:
    """A list for a message, cut short after `count`."""
    return ", ".join(texts[:count]) + f" and {len(texts) - count:,} more" * (len(texts) > count)


def fault(error: BaseException) -> str:
    """What to say of a failure that is not the input's. It follows the name of what failed."""
    if isinstance(error, MemoryError):
        return "failed because the computer ran out of memory"
    return f"failed inside xlcredit ({type(error).__name__}: {error}). Please report this"


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or else all of them."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word[:100].lower(), by_lower_case, n=1)
    if nearest:
        return f"did you mean {by_lower_case[nearest[0]]}?"
    names = list(by_lower_case.values())
    return "choose from " + ", ".join(names[:60]) + (" and more" if len(names) > 60 else "")
