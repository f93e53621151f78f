"""Open-ended lists, a page at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Generic, TypeVar

from fastapi import Depends, Query
from pydantic import BaseModel

from app.errors import InvalidError
from app.web.dependencies import LARGEST_ID

Item = TypeVar("Item")


class Page(BaseModel, Generic[Item]):
    items: list[Item]
    next: str | None


@dataclass
class _Paging:
    limit: Annotated[int, Query(ge=1, le=5000)] = 500
    cursor: Annotated[str | None, Query(description="The `next` of the page before")] = None

    def below_id(self) -> int:
        """For lists that run from the newest row down: the id that this page's rows are below."""
        if self.cursor is None:
            return LARGEST_ID
        if not (self.cursor.isascii() and self.cursor.isdigit() and len(self.cursor) < 10):
            raise InvalidError(f"cursor: {self.cursor!r} is not the `next` of any page")
        return int(self.cursor)

    def page(self, items: Sequence[Item], ids: Sequence[object]) -> Page[Item]:
        """The page of these items, of which there are more than `limit` if another follows."""
        more = len(items) > self.limit
        return Page(
            items=list(items[: self.limit]), next=str(ids[self.limit - 1]) if more else None
        )


Paging = Annotated[_Paging, Depends()]
