"""Fill a table row by row, saving as it goes, so that a killed run can carry on later."""

import os
import time
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import cast

import polars as pl

from distprob.errors import InputError, JsonObject
from distprob.runs.folder import Folder
from distprob.solving.options import checked_seed
from distprob.support import progress

Row = JsonObject  # one row of the table, by column name
_SAVE_SECONDS = 1.0  # between saves: a kill loses little work, and not every row needs a file
_RETRY_SECONDS = 300.0  # after a failed save: the user has time to make room, and few messages


@dataclass(frozen=True)
class Place:
    """Where the work runs and where it is saved, as the arguments of `sweep` say."""

    workers: object = None
    address: object = None
    threads: object = None
    out: str | os.PathLike[str] | None = None
    overwrite: bool = False


def resumed_seed(seed: int | None, folder: Folder | None) -> int:
    """Return the given seed. Without one, return that of the run being resumed, or a new one."""
    if seed is None and folder is not None and folder.earlier is not None:
        earlier_seed = folder.earlier["seed"]
        if isinstance(earlier_seed, int):  # A sweep over several seeds saves a list.
            return earlier_seed
    return checked_seed(seed)


def fill(
    label: str,
    count: int,
    schema: Mapping[str, object],
    run: Callable[[Sequence[int]], Generator[Row | None, None, None]],
    folder: Folder | None,
    noun: str = "rows",
) -> pl.DataFrame:
    """Return a table's rows 0 to count - 1 in order, computing those that are not saved yet.

    The last rows are not saved here. The caller saves them with the whole table.

    Args:
        label: What the progress bar calls the work.
        count: The number of rows in the whole table.
        schema: The type of each column. The first column is the row's number.
        run: Takes the numbers of the missing rows, and yields those rows in any order. It yields
            None while it waits, so that finished rows can be saved meanwhile.
        folder: Where to save rows and to find earlier ones, or None.
        noun: What a message calls the rows.
    """
    table = _GrowingTable(schema, folder)
    missing = table.missing_numbers(count)
    done = 0
    with progress.task(label) as update, closing(run(missing)) as rows:
        try:
            for row in rows:
                if row is not None:
                    table.pending.append(row)
                    done += 1
                update(done, len(missing))
                if done < len(missing):
                    table.save_if_due()
        except BaseException as error:
            with suppress(InputError):
                table.save()
            can_resume = folder is not None and len(table.parts) > 0
            was_interrupted = not isinstance(error, Exception)
            if can_resume or was_interrupted:
                progress.announce(_stop_message(table.saved_count(), count, noun, folder))
            raise
    return table.whole()


class _GrowingTable:
    """The rows so far: `parts` are frames that are saved, and `pending` are rows that are not.

    Without a folder, saving only packs the pending rows into a frame.
    """

    def __init__(self, schema: Mapping[str, object], folder: Folder | None) -> None:
        self._schema = cast(pl.Schema, schema)
        self._folder = folder
        self._next_save = 0.0  # By time.monotonic, so the first row is saved at once.
        self.pending: list[Row] = []
        self.parts: list[pl.DataFrame] = []
        if folder is not None:
            earlier_rows = folder.rows_so_far()
            if earlier_rows is not None:
                self.parts.append(earlier_rows)

    def missing_numbers(self, count: int) -> list[int]:
        saved = {number for part in self.parts for number in part.to_series()}
        return [number for number in range(count) if number not in saved]

    def saved_count(self) -> int:
        return sum(part.height for part in self.parts)

    def save(self) -> None:
        if not self.pending:
            return
        part = pl.DataFrame(self.pending, schema=self._schema)
        if self._folder is not None:
            self._folder.add_part(part)
        self.parts.append(part)
        self.pending.clear()

    def save_if_due(self) -> None:
        """Save unless that was tried too recently. After a failure the rows stay pending."""
        if not self.pending or time.monotonic() < self._next_save:
            return
        try:
            self.save()
            self._next_save = time.monotonic() + _SAVE_SECONDS
        except InputError as error:
            progress.announce(f"{error} Carrying on, with the rows in memory.")
            self._next_save = time.monotonic() + _RETRY_SECONDS

    def whole(self) -> pl.DataFrame:
        """Return the saved and the pending rows, in the order of their numbers."""
        unsaved = pl.DataFrame(self.pending, schema=self._schema)
        return pl.concat([*self.parts, unsaved], rechunk=True).sort(pl.first())


def _stop_message(saved: int, count: int, noun: str, folder: Folder | None) -> str:
    if folder is None:
        return "Stopped, with nothing saved. With --out DIR, a run that stops can be resumed."
    if saved == 0:
        return "Stopped before any row was saved."
    return (
        f"Stopped. {saved:,} of {count:,} {noun} are saved in {folder.path}. "
        "To resume, run the same command again, without --overwrite."
    )
