"""A file that is being read: what every format's reader is given."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice
from typing import Any, BinaryIO

from dendrocut.data.errors import Caveat, InputError
from dendrocut.io.limits import Limits
from dendrocut.io.options import ReadingOptions
from dendrocut.io.read.blocks import Line, filled_lines, head_of, line_blocks, lines_of
from dendrocut.io.read.census import Census, count_rows, take_census
from dendrocut.io.read.layout.delimiters import guess_delimiter
from dendrocut.io.read.layout.rows import SAMPLE_ROWS
from dendrocut.io.read.layout.splitting import ends_in_quotes
from dendrocut.resources import reading as costs
from dendrocut.resources.reading import Extent
from dendrocut.resources.reservations import reserve

_SAMPLE_CHARACTERS, _MOST_SAMPLE_CHARACTERS = 200_000, 1_000_000
_FEWEST_SAMPLED_LINES = 4
_MOST_BLANK_LINES = 100_000


@dataclass(frozen=True)
class Source:
    """What is measured of it is measured once, and held to the limits first."""

    file: BinaryIO
    options: ReadingOptions
    limits: Limits
    cleanup: ExitStack
    """Closes temporary files, once no fault can ask for a line's number."""
    reading: dict[str, Any] = field(default_factory=dict)
    """What unpacking and decoding have found."""
    warnings: Sequence[Caveat] = ()

    @cached_property
    def head(self) -> bytes:
        return head_of(self.file)

    @cached_property
    def census(self) -> Census:
        return take_census(self.file, self.limits)

    def lines(self, comment: str | tuple[str, ...] = (), above: int = 0) -> Iterator[Line]:
        """Those that are neither blank nor comments, below the first `above`."""
        return filled_lines(islice(self._all_lines(), above, None), comment, above + 1)

    def _all_lines(self) -> Iterator[str]:
        """The census comes first, since it refuses a line that is too long to hold."""
        return lines_of(self.file) if self.census.size else iter(())

    @cached_property
    def first_lines(self) -> list[str]:
        """A quoted cell that spans lines counts as one, and is not cut short unless it is vast."""
        lines, size, filled, blank, is_quoted = [], 0, 0, 0, False
        for line in self._all_lines():
            lines.append(line)
            size += len(line)
            is_quoted = ends_in_quotes(line, starts_in_quotes=is_quoted)
            if is_quoted and size < _MOST_SAMPLE_CHARACTERS:
                continue
            filled += not line.isspace()
            is_long = size > _SAMPLE_CHARACTERS and filled >= _FEWEST_SAMPLED_LINES
            if filled == SAMPLE_ROWS or is_long:
                break
            blank += line.isspace()
            if blank > _MOST_BLANK_LINES:
                if filled < 2:
                    raise InputError(f"The file starts with over {_MOST_BLANK_LINES} blank lines.")
                break
        return lines

    @cached_property
    def sample(self) -> list[str]:
        """The first lines, fit to be split, which would take minutes over millions of cells."""
        lines, marks = self.first_lines, self.options.delimiter or "\t;|,"
        counts = [line.count(mark) for line in lines for mark in marks]
        counts += [len(line.split(None, self.limits.max_columns + 1)) - 1 for line in lines]
        self.limits.require("max_columns", max(counts, default=0), "A line", "columns")
        reserve(costs.sample(sum(map(len, lines))))
        return lines

    @cached_property
    def delimiter(self) -> str | None:
        """None if the lines are no table, however they are split."""
        return self.options.delimiter or guess_delimiter(self.sample, self.options)

    @property
    def is_split_by_hand(self) -> bool:
        """Whether the options say how to split it, so that it is a plain table."""
        return bool(self.options.given() & {"delimiter", "header"})

    def admit_rows(self, above: int, *, is_sparse: bool = False, **skipped: Any) -> int:
        """At least the number of rows below `above` lines. `skipped` is for `count_rows`."""
        # Transposed or not, either side of a sparse matrix is limited as rows are.
        options = ReadingOptions() if is_sparse else self.options
        if self.census.lines - above <= self.limits.most_rows(options):
            return self.census.lines
        start = sum(map(len, islice(chain.from_iterable(line_blocks(self.file)), above)))
        self.limits.require_rows(count_rows(self.file, start, **skipped), options)
        return count_rows(self.file)

    def admit_array(self, rows: int, columns: int, narrow_copy: int | None = None) -> None:
        """Hold a matrix to the limits, and reserve what it takes to make a dataset of it."""
        options = self.options
        self.limits.require_rows(rows, options)
        self.limits.require_features(columns, options)
        plain = {"sheet", "transpose"} | ({"kind"} if options.kind == "points" else set())
        if options.given() <= plain:
            reserve(costs.array(rows, columns, narrow_copy))
        else:
            reserve(costs.table(Extent(rows, columns), options))

    def admit_sparse(self, shape: tuple[int, int], entries: int) -> None:
        n, d = shape[::-1] if self.options.transpose else shape
        self.limits.require_shape(n, d, sparse=True)
        reserve(costs.sparse(n, entries))
