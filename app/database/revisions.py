"""The revisions of the schema that this d2fm knows."""

from functools import cache
from importlib.resources import files


@cache
def revisions() -> tuple[str, ...]:
    """List the revisions, oldest first. Each migration's file is named after its revision."""
    names = (path.name for path in (files("migrations") / "versions").iterdir())
    return tuple(sorted(name.partition("_")[0] for name in names if name.endswith(".py")))
