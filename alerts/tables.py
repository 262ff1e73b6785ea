"""The tables of alerts, their history and the outbox. The caller's migrations create them."""

from sqlalchemy import JSON, BigInteger, Boolean, Column, Double, ForeignKey, Index, Integer, MetaData, Table, Text

metadata = MetaData()

# SQLite numbers rows by itself only in a column of the type INTEGER, which holds 64 bits there.
Serial = BigInteger().with_variant(Integer(), "sqlite")

alerts = Table(
    "alerts",
    metadata,
    Column("id", Serial, primary_key=True),
    Column("structure", Text),  # null for the service's own trouble
    Column("condition", Text, nullable=False),
    Column("kind", Text, nullable=False),
    Column("source", Text, nullable=False),
    Column("severity", Text, nullable=False),  # the highest that it reached
    Column("present_severity", Text),  # null once cleared
    Column("late", Boolean, nullable=False),
    # Times of readings.
    Column("raised_at", BigInteger, nullable=False),
    Column("last_beyond_at", BigInteger, nullable=False),
    Column("cleared_at", BigInteger),
    Column("value", Double),
    Column("peak", Double),
    Column("limit_value", Double),
    Column("unit", Text, nullable=False),
    Column("message", Text, nullable=False),
    Column("context", JSON, nullable=False),
    # Times by the clock.
    Column("acknowledged_at", BigInteger),
    Column("acknowledged_by", Text),
    Column("shelved_until", BigInteger),
    Column("out_of_service", Boolean, nullable=False),
    Column("announced_at", BigInteger),  # escalation counts from here
    Column("follow_up_at", BigInteger),
    Column("told", JSON, nullable=False),  # channel -> when it was last told
    Column("bundle", Text),
    Index("ix_alerts_condition", "structure", "condition", "last_beyond_at"),
    Index("ix_alerts_active", "present_severity", "structure", "condition"),
    Index("ix_alerts_acknowledged_at", "acknowledged_at"),
    Index("ix_alerts_follow_up_at", "follow_up_at"),
    Index("ix_alerts_shelved_until", "shelved_until"),
    sqlite_autoincrement=True,
)

events = Table(
    "alert_events",
    metadata,
    Column("id", Serial, primary_key=True),
    Column("alert", BigInteger, ForeignKey("alerts.id", name="fk_alert_events_alert"), nullable=False),
    Column("event", Text, nullable=False),
    Column("at", BigInteger, nullable=False),
    Column("recorded_at", BigInteger, nullable=False),
    Column("who", Text, nullable=False),
    Column("why", Text, nullable=False),
    Index("ix_alert_events_alert", "alert"),
)

notifications = Table(
    "notifications",
    metadata,
    Column("id", Serial, primary_key=True),
    Column("notification_id", Text, nullable=False),
    Column("channel", Text, nullable=False),
    Column("structure", Text),
    Column("alert", BigInteger, ForeignKey("alerts.id", name="fk_notifications_alert"), nullable=False),
    Column("body", JSON, nullable=False),
    Column("bundle", Text),  # set while it waits for others of its kind
    Column("created_at", BigInteger, nullable=False),
    Column("due_at", BigInteger),  # null once delivered
    Column("attempts", Integer, nullable=False),
    Column("problem", Text),
    Column("delivered_at", BigInteger),
    Index("ix_notifications_due_at", "due_at"),
    Index("ix_notifications_alert", "alert"),
    sqlite_autoincrement=True,
)

outages = Table(
    "out_of_service",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("structure", Text, nullable=False),
    Column("source", Text),  # null for the whole structure
    Column("since", BigInteger, nullable=False),
    Column("until", BigInteger),
    Column("who", Text, nullable=False),
    Column("why", Text, nullable=False),
    Column("ended_at", BigInteger),
    Column("ended_by", Text),
    Index("ix_out_of_service_ended_at", "ended_at", "structure"),
)
