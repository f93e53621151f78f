"""Values that a person has set aside as one-offs."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"

ADD_VERSION = """
    INSERT INTO versions (number, token, registry)
    SELECT number + 1, random(), registry FROM versions ORDER BY number DESC LIMIT 1;
    DELETE FROM versions WHERE number = (SELECT max(number) FROM versions) - 10000;
"""


def upgrade() -> None:
    op.create_table(
        "one_offs",
        sa.Column("id", sa.Integer, nullable=False),
        sa.Column("series_id", sa.Text, nullable=False),
        sa.Column("date", sa.Date, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("position", sa.Integer, nullable=False),
        sa.Column("set_aside_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("set_aside_by", sa.Text),
        sa.Column("undone_position", sa.Integer),
        sa.Column("undone_at", sa.DateTime(timezone=True)),
        sa.Column("undone_by", sa.Text),
        sa.PrimaryKeyConstraint("id", name="pk_one_offs"),
        sa.ForeignKeyConstraint(["series_id"], ["series.id"], name="fk_one_offs_series_id"),
    )
    for action in ("INSERT", "UPDATE", "DELETE"):
        trigger = f"TRIGGER d2fm_one_offs_{action.lower()} AFTER {action} ON one_offs"
        if op.get_bind().dialect.name == "postgresql":
            op.execute(
                f"CREATE CONSTRAINT {trigger} INITIALLY DEFERRED "
                "FOR EACH ROW EXECUTE FUNCTION d2fm_add_version(false)"
            )
        else:
            op.execute(f"CREATE {trigger} BEGIN {ADD_VERSION} END")
