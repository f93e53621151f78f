"""The command that drops unused artifacts."""

from typing import Annotated

from typer import Option

from app.cli.console import counted, database, out, print_table
from app.nowcasts import pruning


def prune(
    dry_run: Annotated[bool, Option("--dry-run", help="List them, and drop nothing.")] = False,
) -> None:
    """Drop the artifacts of models that never served. Their records stay."""
    with database().begin() as session:
        found = pruning.never_served(session) if dry_run else pruning.prune(session)
    if not found:
        out.print("There is nothing to prune.")
        return
    rows = [[str(x.id), x.nowcaster, x.status, f"{size / 1e3:,.0f}"] for x, size in found]
    print_table(["model", "nowcaster", "status"], ["kB"], rows)
    total = f"{counted(len(found), 'artifact')}, {sum(size for _, size in found) / 1e3:,.0f} kB"
    out.print(f"Would drop {total}." if dry_run else f"Dropped {total}.")
