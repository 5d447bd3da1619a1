"""One column of cells, stored compactly."""

import bisect
import re
import struct
import sys
from collections.abc import Callable, Iterator, Sequence
from itertools import compress, islice
from typing import Any

import numpy as np

from xlcredit.portfolio.labels import Labels, is_blank, text_of

SEPARATOR = "\x1f"
BLOCK_ROWS = 10_000
_BLANK_CELL = re.compile(rf"{SEPARATOR}\s*?{SEPARATOR}")

# Floats as an array, text joined by SEPARATOR, and anything else as it came: a million short strings would take
# ten times the room.
Block = np.ndarray | str | tuple[Any, ...]


def pack(cells: Sequence[Any]) -> Block:
    if isinstance(cells[0], str):
        try:
            joined = SEPARATOR.join(cells)
        except TypeError:
            return tuple(cells)
        return joined if joined.count(SEPARATOR) == len(cells) - 1 else tuple(cells)
    try:
        values = np.frombuffer(struct.pack(f"{len(cells)}d", *cells) if type(cells[0]) in (float, int) else b"")
    except (struct.error, TypeError, ValueError, OverflowError):
        return tuple(cells)
    # TRUE passes for 1, and a long id would lose its last digits.
    odd = np.flatnonzero((values == 0) | (values == 1) | (np.abs(values) >= 1e15)).tolist()
    is_exact = all(type(cells[row]) is float or (type(cells[row]) is int and 0 <= cells[row] <= 1) for row in odd)
    return values if len(values) and is_exact else tuple(cells)


def unpack(block: Block) -> Sequence[Any]:
    if isinstance(block, str):
        return block.split(SEPARATOR)
    return block.tolist() if isinstance(block, np.ndarray) else block


def is_full(block: Block) -> bool:
    """True only if no cell is blank; quick, and so False for any block of mixed cells."""
    if isinstance(block, str):
        text = f"{SEPARATOR}{block}{SEPARATOR}"
        if text.isascii():
            # A blank cell starts with a space or a separator, and neither has a code above 32.
            is_low = np.frombuffer(text.encode(), np.uint8) <= 32
            if not (is_low[1:] & is_low[:-1]).any():
                return True
        return not _BLANK_CELL.search(text)
    return isinstance(block, np.ndarray) and not np.isnan(block).any()


class CellColumn:
    def __init__(self) -> None:
        self.blocks: list[Block] = []
        self.starts = [0]
        # One block's cells are kept at hand, which for a short tape are all of them.
        self._opened: tuple[int, Sequence[Any]] = (-1, ())

    @classmethod
    def of(cls, cells: Sequence[Any]) -> "CellColumn":
        column = cls()
        if len(cells):
            column.append(pack(cells), cells)
        return column

    def __len__(self) -> int:
        return self.starts[-1]

    def append(self, block: Block, cells: Sequence[Any]) -> None:
        self._opened = (-1, ()) if self.blocks else (0, cells)
        last = self.blocks[-1] if self.blocks and self.starts[-1] - self.starts[-2] < BLOCK_ROWS else None
        if isinstance(last, str) and isinstance(block, str):
            self.blocks[-1] = last + SEPARATOR + block
            self.starts[-1] += len(cells)
        else:
            self.blocks.append(block)
            self.starts.append(len(self) + len(cells))

    def _cells(self, number: int) -> Sequence[Any]:
        if (opened := self._opened)[0] != number:
            opened = self._opened = number, unpack(self.blocks[number])
        return opened[1]

    def __getitem__(self, row: int) -> Any:
        number = bisect.bisect(self.starts, row) - 1
        return self._cells(number)[row - self.starts[number]]

    def changed(self, change: Callable[[Any], Any]) -> "CellColumn":
        column = CellColumn()
        for block in self.blocks:
            cells = list(map(change, unpack(block)))
            column.append(pack(cells), cells)
        return column

    def blanks(self) -> np.ndarray:
        blank = np.zeros(len(self), bool)
        for block, start, stop in zip(self.blocks, self.starts, self.starts[1:], strict=False):
            if not is_full(block):
                blank[start:stop] = list(map(is_blank, unpack(block)))
        return blank

    def sample(self, among: np.ndarray | None = None) -> list[Any]:
        """Some of the first cells that are not blank, of all rows or of those marked."""
        cells = (cell for number in range(len(self.blocks)) for cell in self._cells(number))
        wanted = cells if among is None else compress(cells, among)
        return list(islice((cell for cell in wanted if not is_blank(cell)), 200))

    def text_blocks(self) -> Iterator[Sequence[str]]:
        for number, block in enumerate(self.blocks):
            is_tidy = isinstance(block, str) and block.isascii() and not any(map(block.__contains__, " \t\r\n"))
            cells = self._cells(number)
            yield cells if is_tidy else list(map(str.strip if isinstance(block, str) else text_of, cells))

    def texts(self) -> list[str]:
        return [text for texts in self.text_blocks() for text in texts]

    def hashes(self) -> np.ndarray:
        """Equal for cells that read alike. Quicker than labels where most are unlike, as ids are."""
        if all(isinstance(block, np.ndarray) and is_full(block) for block in self.blocks):
            return np.concatenate(self.blocks).view(np.int64) ^ -1
        return np.concatenate([np.fromiter(map(hash, texts), np.int64, len(texts)) for texts in self.text_blocks()])

    def repeats(self, among: np.ndarray) -> np.ndarray:
        """Which of these rows have a cell that another of them has too."""
        if isinstance(self.blocks[0], str) and len(set(next(self.text_blocks()))) == len(self):
            return np.zeros(len(self), bool)
        keys = self.hashes()
        ordered = np.sort(keys[among & (keys != hash(""))])
        twice = ordered[1:][ordered[1:] == ordered[:-1]]
        return among & (np.isin(keys, twice) if len(twice) else False)

    def containing(self, stems: Sequence[str]) -> Iterator[tuple[int, str]]:
        """Each row whose text holds one of these, in any case. Most blocks have none, and are quickly passed."""
        for block, start in zip(self.blocks, self.starts, strict=False):
            text = " ".join(map(text_of, block)) if isinstance(block, tuple) else block
            # "Consumer" is common and holds "sum", which would send most blocks the slow way.
            text = text.lower().replace("consum", "") if isinstance(text, str) else ""
            # One letter is far quicker to look for than a word.
            if found := [stem for stem in stems if stem[1] in text and stem in text]:
                cells = ((row, cell) for row, cell in enumerate(unpack(block), start) if isinstance(cell, str))
                yield from ((row, cell) for row, cell in cells if any(map(cell.lower().__contains__, found)))

    def labels(self) -> Labels:
        return Labels.of_texts(self.text_blocks())

    @property
    def nbytes(self) -> int:
        return sum(len(each) * 48 if isinstance(each, tuple) else sys.getsizeof(each) for each in self.blocks)
