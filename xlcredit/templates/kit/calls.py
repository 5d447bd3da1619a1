"""Formula text for calls of xlcredit's functions."""

from xlcredit import functions
from xlcredit.templates.kit.syntax import parse

_NO_ADD_IN = (
    "these figures need the xlcredit add-in, which is not installed or did not answer. Install it (xlcredit install), "
    "or ask for a copy that holds values only."
)


def as_it_is(cell: object) -> str:
    """A bare reference would turn an empty cell into 0."""
    return f'IF({cell}="","",{cell})'


def pairs(**options: object) -> str:
    """Further arguments that set these options. Each value is formula text, so a word needs its own quotes."""
    return "".join(f',"{name}",{value}' for name, value in options.items())


def with_options(call: str, **options: object) -> str:
    """The same call with more options. It must give each of its inputs, since Calc passes a skipped one as 0."""
    tree = parse(call, "")
    arguments, inputs = tree.arguments, len(functions.lookup(tree.function).inputs)
    if len(arguments) < inputs:
        raise ValueError(f"{call} must give all of its {inputs} inputs before it can take options")
    no_block = ',""' if len(arguments) == inputs else ""
    return f"{call[:-1]}{no_block}{pairs(**options)})"


def warning_of(call: str, otherwise: str = '""', prefix: str = "Warning: ") -> str:
    """The warning in the last column of this call's table, wherever that is."""
    warning = f'HLOOKUP("warning",{call},2,0)'
    return f'IFERROR("{prefix}"&{warning},{otherwise})' if prefix else f"IFERROR({warning},{otherwise})"


def reason_for(cell: object) -> str:
    """Why this cell is an error, even where there is no add-in to ask."""
    return f'IFERROR(XLCREDIT_EXPLAIN({cell}),"{_NO_ADD_IN}")'


def lacks_add_in(cell: object) -> str:
    """True if this cell is #NAME?. A text that stands in for an error must not then give another cause."""
    return f"IFERROR(ERROR.TYPE({cell})=5,FALSE)"
