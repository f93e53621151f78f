"""Packed estimates, pruned models and notifications. What is published so far stays as it is."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

NOTIFYING = (
    "activations",
    "confirmations",
    "models",
    "nowcasters",
    "releases",
    "series",
    "updates",
)


def upgrade() -> None:
    op.create_table(
        "packed_estimates",
        _update("packed_estimates"),
        sa.Column("frequency", sa.Text, nullable=False),
        sa.Column("figures", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("update_id", "frequency", name="pk_packed_estimates"),
    )
    op.create_table(
        "data_statuses",
        sa.Column("nowcaster", sa.Text, nullable=False),
        _update("data_statuses"),
        sa.Column("status", sa.JSON, nullable=False),
        sa.PrimaryKeyConstraint("nowcaster", name="pk_data_statuses"),
    )
    op.execute(
        "INSERT INTO data_statuses SELECT nowcaster, id, condition FROM updates "
        "WHERE id IN (SELECT max(id) FROM updates GROUP BY nowcaster)"
    )
    op.create_index("ix_updates_nowcaster_as_of", "updates", ["nowcaster", "as_of"])
    op.add_column("models", sa.Column("pruned_at", sa.DateTime(timezone=True)))
    if op.get_bind().dialect.name == "postgresql":
        _tune_postgresql()


def _update(table: str) -> sa.Column[int]:
    key = sa.ForeignKey("updates.id", name=f"fk_{table}_update_id")
    return sa.Column("update_id", sa.Integer, key, nullable=False)


def _tune_postgresql() -> None:
    # The figures are compressed already.
    op.execute("ALTER TABLE packed_estimates ALTER figures SET STORAGE EXTERNAL")
    # A status is then replaced within its page, and leaves nothing for a vacuum to clear.
    op.execute("ALTER TABLE data_statuses ALTER status SET STORAGE MAIN, SET (fillfactor = 10)")
    op.execute(
        "CREATE FUNCTION d2fm_notify() RETURNS trigger LANGUAGE plpgsql "
        "AS $$ BEGIN NOTIFY d2fm; RETURN NULL; END $$"
    )
    for table in NOTIFYING:
        op.execute(
            f"CREATE TRIGGER d2fm_notify AFTER INSERT OR UPDATE ON {table} "
            "FOR EACH ROW EXECUTE FUNCTION d2fm_notify()"
        )
