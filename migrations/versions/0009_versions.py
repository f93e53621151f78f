"""A log of the store's versions, which triggers extend whenever something changes."""

import secrets

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"

KEPT_VERSIONS = 10_000
ADVISORY_LOCK = 0xD2F6
# The other tables hold bookkeeping, or are written only together with one of these.
REGISTRY = ("nowcasters", "models", "activations", "failures", "series")
DATA = ("releases", "confirmations", "updates", "backtests", "rival_forecasts")


def upgrade() -> None:
    versions = op.create_table(
        "versions",
        sa.Column("number", sa.BigInteger, nullable=False, autoincrement=False),
        sa.Column("token", sa.BigInteger, nullable=False),
        sa.Column("registry", sa.BigInteger, nullable=False),
        sa.PrimaryKeyConstraint("number", name="pk_versions"),
    )
    op.bulk_insert(versions, [{"number": 1, "token": secrets.randbits(62), "registry": 1}])
    is_postgresql = op.get_bind().dialect.name == "postgresql"
    if is_postgresql:
        op.execute("DROP FUNCTION d2fm_notify CASCADE")
        _create_postgresql_function()
    for table in (*REGISTRY, *DATA):
        for action in ("INSERT", "UPDATE", "DELETE"):
            name, event = f"d2fm_{table}_{action}".lower(), action
            if (table, action) == ("models", "UPDATE"):  # renewing a lease changes no answer
                columns = {
                    column["name"] for column in sa.inspect(op.get_bind()).get_columns(table)
                }
                event += f" OF {', '.join(sorted(columns - {'leased_until'}))}"
            # Of the series, the registry depends only on which of them exist.
            in_registry = table in REGISTRY and (table, action) != ("series", "UPDATE")
            if is_postgresql:
                op.execute(
                    f"CREATE CONSTRAINT TRIGGER {name} AFTER {event} ON {table} INITIALLY DEFERRED "
                    f"FOR EACH ROW EXECUTE FUNCTION d2fm_add_version({str(in_registry).lower()})"
                )
            else:
                body = _add_version("random()", str(int(in_registry)))
                op.execute(f"CREATE TRIGGER {name} AFTER {event} ON {table} BEGIN {body} END")


def _add_version(token: str, in_registry: str) -> str:
    return f"""
        INSERT INTO versions (number, token, registry)
        SELECT number + 1, {token}, CASE WHEN {in_registry} THEN number + 1 ELSE registry END
        FROM versions ORDER BY number DESC LIMIT 1;
        DELETE FROM versions WHERE number = (SELECT max(number) FROM versions) - {KEPT_VERSIONS};
    """


def _create_postgresql_function() -> None:
    """It runs within the commit, so its lock is brief, and a frozen client can never hold it."""
    op.execute(f"""
        CREATE FUNCTION d2fm_add_version() RETURNS trigger LANGUAGE plpgsql AS $$
        DECLARE is_added text := 'd2fm.version_added_' || TG_ARGV[0];
        BEGIN
            IF current_setting(is_added, true) IS DISTINCT FROM 'on' THEN
                PERFORM set_config(is_added, 'on', true), pg_advisory_xact_lock({ADVISORY_LOCK});
                {_add_version("random() * 2 ^ 62", "CAST(TG_ARGV[0] AS boolean)")}
                NOTIFY d2fm;
            END IF;
            RETURN NULL;
        END $$
    """)
