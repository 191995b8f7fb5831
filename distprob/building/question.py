"""What the last stage of building gives."""

from collections.abc import Sequence
from dataclasses import dataclass

from distprob.results.notice import Notice
from distprob.targets.response import Response
from distprob.targets.target import Target


@dataclass(frozen=True)
class Question:
    """z, with plainer labels for its components if there are any, and warnings from making it."""

    wanted: Target | Response
    labels: tuple[str, ...] | None = None
    notes: Sequence[Notice] = ()
