"""Other people's forecasts."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    series = sa.ForeignKey("series.id", name="fk_rival_forecasts_series_id")
    op.create_table(
        "rival_forecasts",
        sa.Column("series_id", sa.Text, series, nullable=False),
        sa.Column("source", sa.Text, nullable=False),
        sa.Column("period", sa.Text, nullable=False),
        sa.Column("as_of", sa.DateTime(timezone=True), nullable=False),
        sa.Column("unit", sa.Text, nullable=False),
        sa.Column("value", sa.Double, nullable=False),
        sa.PrimaryKeyConstraint(
            "series_id", "source", "period", "as_of", name="pk_rival_forecasts"
        ),
    )
