"""The steps of a long computation, as the stages tell them to whoever wants to remember them."""

from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T", bound=Any)


class Journal:
    """Remembers nothing. A job's own is `store.journal.StoredJournal`."""

    def step(self, name: str, work: Callable[[], T]) -> T:
        """The result of `work`, a structured array or plain data, which `name` must determine."""
        return work()

    def within(self, name: str) -> "Journal":
        """The journal of a part, whose steps need not have its name in theirs."""
        return self


NO_JOURNAL = Journal()
