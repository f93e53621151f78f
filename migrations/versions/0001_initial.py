"""Series, releases, models, published estimates and backtests."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.create_table(
        "series",
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("frequency", sa.Text, nullable=False),
        sa.Column("transform", sa.Text, nullable=False),
        sa.Column("unit", sa.Text, nullable=False),
        sa.Column("group_name", sa.Text, nullable=False),
        sa.Column("delay_days", sa.Integer, nullable=False),
        sa.Column("aggregation", sa.Text, nullable=False),
        sa.Column("modelled", sa.Boolean, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_series"),
    )
    op.create_table(
        "releases",
        sa.Column("id", sa.Integer, nullable=False),
        sa.Column("source", sa.Text, nullable=False),
        sa.Column("mode", sa.Text, nullable=False),
        sa.Column("released_at", TIME, nullable=False, index=True),
        sa.Column("stated_at", TIME, nullable=False),
        sa.Column("ingested_at", TIME, nullable=False),
        sa.Column("content_hash", sa.Text, nullable=False, index=True),
        sa.Column("position", sa.Integer, nullable=False),
        sa.Column("retracted_position", sa.Integer),
        sa.Column("retracted_at", TIME),
        sa.Column("applied_at", TIME),
        sa.Column("status", sa.Text, nullable=False, index=True),
        sa.Column("reason", sa.Text),
        sa.Column("new_count", sa.Integer, nullable=False),
        sa.Column("revised_count", sa.Integer, nullable=False),
        sa.Column("withdrawn_count", sa.Integer, nullable=False),
        sa.Column("flags", sa.JSON, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_releases"),
        sa.UniqueConstraint("position", name="uq_releases_position"),
        sa.UniqueConstraint("retracted_position", name="uq_releases_retracted_position"),
    )
    op.create_table(
        "statements",
        _reference("statements", "series_id", sa.Text, "series.id"),
        _reference("statements", "release_id", sa.Integer, "releases.id"),
        sa.Column("cells", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("series_id", "release_id", name="pk_statements"),
        sa.Index("ix_statements_release_id_series_id", "release_id", "series_id"),
    )
    if op.get_bind().dialect.name == "postgresql":  # the cells are compressed already
        op.execute("ALTER TABLE statements SET (toast_tuple_target = 8160)")
    op.create_table(
        "models",
        sa.Column("id", sa.Integer, nullable=False),
        sa.Column("status", sa.Text, nullable=False, index=True),
        sa.Column("reason", sa.Text),
        sa.Column("scheduled", sa.Boolean, nullable=False),
        sa.Column("search", sa.Boolean, nullable=False),
        sa.Column("force", sa.Boolean, nullable=False),
        sa.Column("spec", sa.JSON, nullable=False),
        sa.Column("requested_as_of", TIME),
        sa.Column("requested_at", TIME, nullable=False),
        sa.Column("started_at", TIME),
        sa.Column("finished_at", TIME),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("leased_until", TIME),
        sa.Column("as_of", TIME),
        sa.Column("position", sa.Integer),
        sa.Column("summary", sa.JSON),
        sa.Column("checksum", sa.Text),
        sa.Column("artifact", sa.LargeBinary),
        sa.PrimaryKeyConstraint("id", name="pk_models"),
    )
    op.create_table(
        "activations",
        sa.Column("id", sa.Integer, nullable=False),
        _reference("activations", "model_id", sa.Integer, "models.id"),
        sa.Column("holds_from", TIME, nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_activations"),
    )
    op.create_table(
        "updates",
        sa.Column("id", sa.Integer, nullable=False),
        _reference("updates", "model_id", sa.Integer, "models.id"),
        sa.Column("as_of", TIME, nullable=False),
        sa.Column("position", sa.Integer, nullable=False),
        _reference("updates", "release_id", sa.Integer, "releases.id"),
        sa.Column("published_at", TIME, nullable=False),
        sa.Column("condition", sa.JSON, nullable=False),
        sa.Column("indicator", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_updates"),
    )
    op.create_table(
        "estimates",
        sa.Column("series_id", sa.Text, nullable=False),
        sa.Column("period", sa.Text, nullable=False),
        _reference("estimates", "update_id", sa.Integer, "updates.id"),
        sa.Column("unit", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        *(
            sa.Column(name, sa.Double, nullable=False)
            for name in ("value", "std", "lower_68", "upper_68", "lower_90", "upper_90")
        ),
        sa.PrimaryKeyConstraint("series_id", "period", "update_id", name="pk_estimates"),
    )
    op.create_table(
        "backtests",
        sa.Column("id", sa.Integer, nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        sa.Column("position", sa.Integer, nullable=False),
        sa.Column("pseudo_real_time", sa.Boolean, nullable=False),
        sa.Column("refit", sa.Text, nullable=False),
        sa.Column("search", sa.Boolean, nullable=False),
        sa.Column("spec", sa.JSON, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_backtests"),
    )
    op.create_table(
        "backtest_series",
        _reference("backtest_series", "series_id", sa.Text, "series.id"),
        _reference("backtest_series", "backtest_id", sa.Integer, "backtests.id"),
        sa.Column("unit", sa.Text, nullable=False),
        sa.Column("forecasts", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("series_id", "backtest_id", name="pk_backtest_series"),
    )
    op.create_table(
        "chores",
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("due_at", TIME, nullable=False),
        sa.Column("cursor", sa.Integer),
        sa.Column("failures", sa.Integer, nullable=False),
        sa.PrimaryKeyConstraint("name", name="pk_chores"),
    )


def _reference(table: str, name: str, kind: type[sa.Text | sa.Integer], to: str) -> sa.Column[Any]:
    return sa.Column(name, kind, sa.ForeignKey(to, name=f"fk_{table}_{name}"), nullable=False)
