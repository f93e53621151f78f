"""Published backtests and other people's forecasts. They are kept apart from the live estimates."""

from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from app.database import Base
from app.registry.tables import DEFAULT


class StoredBacktest(Base):
    __tablename__ = "backtests"

    id: Mapped[int] = mapped_column(primary_key=True)
    nowcaster: Mapped[str] = mapped_column(server_default=DEFAULT)
    created_at: Mapped[datetime]
    position: Mapped[int]
    pseudo_real_time: Mapped[bool]
    refit: Mapped[str]
    search: Mapped[bool]
    spec: Mapped[dict[str, Any]]


class BacktestSeries(Base):
    __tablename__ = "backtest_series"

    series_id: Mapped[str] = mapped_column(ForeignKey("series.id"), primary_key=True)
    backtest_id: Mapped[int] = mapped_column(ForeignKey("backtests.id"), primary_key=True)
    unit: Mapped[str]
    forecasts: Mapped[str]  # a JSON list of model.backtesting.track_record.PastForecast


class ForecastRow(Base):
    """Someone else's forecast. A source's rows for a series are written together, in one unit."""

    __tablename__ = "rival_forecasts"

    series_id: Mapped[str] = mapped_column(ForeignKey("series.id"), primary_key=True)
    source: Mapped[str] = mapped_column(primary_key=True)
    period: Mapped[str] = mapped_column(primary_key=True)
    as_of: Mapped[datetime] = mapped_column(primary_key=True)
    unit: Mapped[str]
    value: Mapped[float]
