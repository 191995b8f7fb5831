"""Filling a table row by row, so that a killed run carries on where it stopped."""

import time
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing, suppress
from typing import cast

import polars as pl

from distprob.errors import InputError, JsonObject
from distprob.runs.folder import Folder
from distprob.solving.options import checked_seed
from distprob.support import progress

Row = JsonObject
_RETRY_SECONDS = 300.0  # after a failure to save: time to make room, and few messages
_SAVE_SECONDS = 1.0  # the most work that a kill loses, without a file for every row


def resumed_seed(seed: int | None, folder: Folder | None) -> int:
    """An omitted seed is that of the run being resumed, or else a new one."""
    if seed is None and folder is not None and folder.earlier is not None:
        earlier = folder.earlier["seed"]
        return earlier if isinstance(earlier, int) else checked_seed(None)
    return checked_seed(seed)


def fill(
    label: str,
    count: int,
    schema: Mapping[str, object],
    run: Callable[[Sequence[int]], Generator[Row | None, None, None]],
    folder: Folder | None,
) -> pl.DataFrame:
    """Rows 0 to count - 1, in order. The schema's first column is the row's number.

    `run` is given the numbers that are not saved yet. It yields None while it waits, so that
    finished rows are saved meanwhile.
    """
    earlier = folder.rows_so_far() if folder else None
    parts = [] if earlier is None else [earlier]
    have = set() if earlier is None else set(earlier.to_series())
    pending: list[Row] = []

    def save() -> None:
        if pending:
            part = pl.DataFrame(pending, schema=cast(pl.Schema, schema))
            if folder:
                folder.add_part(part)
            parts.append(part)
            pending.clear()

    due, done = 0.0, len(have)
    todo = [number for number in range(count) if number not in have]
    with progress.task(label) as update, closing(run(todo)) as rows:
        try:
            for row in rows:
                if row is not None:
                    pending.append(row)
                    done += 1
                update(done - len(have), len(todo))
                if pending and time.monotonic() >= due and done < count:
                    try:
                        save()
                        due = time.monotonic() + _SAVE_SECONDS
                    except InputError as error:
                        progress.announce(f"{error} Carrying on, with the rows in memory.")
                        due = time.monotonic() + _RETRY_SECONDS
        except BaseException as error:
            with suppress(InputError):
                save()
            if (folder and parts) or not isinstance(error, Exception):
                progress.announce(_stopped(sum(map(len, parts)), count, folder))
            raise
    parts.append(pl.DataFrame(pending, schema=cast(pl.Schema, schema)))  # saved with the whole
    return pl.concat(parts, rechunk=True).sort(pl.first())


def _stopped(saved: int, count: int, folder: Folder | None) -> str:
    if folder is None:
        return "Stopped, with nothing saved. With --out DIR, a run that stops can be resumed."
    if not saved:
        return "Stopped before any row was saved."
    return (
        f"Stopped. {saved:,} of {count:,} rows are saved in {folder.path}. "
        "To resume, run the same command again, without --overwrite."
    )
