"""Record which import brought a release, and whether it was forced. Both are null so far."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.add_column("releases", sa.Column("import_id", sa.Text))
    op.add_column("releases", sa.Column("forced", sa.Boolean))
