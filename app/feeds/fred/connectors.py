"""The sources that d2fm can fetch from."""

from enum import StrEnum

from app.settings import Settings


class Connector(StrEnum):
    FRED = "fred"
    FRED_MD = "fred-md"

    @classmethod
    def turned_on(cls, settings: Settings) -> list["Connector"]:
        wanted = {cls.FRED: settings.fred_api_key is not None, cls.FRED_MD: settings.fred_md}
        return [connector for connector, on in wanted.items() if on]
