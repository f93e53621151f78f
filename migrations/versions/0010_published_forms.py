"""Record the form in which each series is published. Those stored so far are read as before."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    for name, kind, default in (
        ("published_as", sa.Text(), "level"),
        ("year_to_date", sa.Boolean(), sa.false()),
        ("january_with_february", sa.Boolean(), sa.false()),
        ("seasonal_adjustment", sa.Text(), "none"),
    ):
        op.add_column("series", sa.Column(name, kind, nullable=False, server_default=default))
    # A quarterly series' aggregation was ignored, and `last` now makes it a stock.
    op.execute("UPDATE series SET aggregation = 'mean' WHERE frequency = 'quarterly'")
