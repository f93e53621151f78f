"""Who made each change. Of those made so far, that is not known."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

COLUMNS = (
    ("releases", "posted_by"),
    ("releases", "retracted_by"),
    ("confirmations", "confirmed_by"),
    ("models", "requested_by"),
    ("activations", "activated_by"),
)


def upgrade() -> None:
    for table, column in COLUMNS:
        op.add_column(table, sa.Column(column, sa.Text))
