"""Settings, from D2FM_* variables or a .env file."""

from typing import Annotated

from pydantic import Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from app.errors import InvalidError, describe


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="D2FM_", env_file=".env", env_ignore_empty=True, extra="ignore"
    )

    database_url: str = Field(default="sqlite:///d2fm.db", repr=False)
    api_keys: Annotated[list[SecretStr], NoDecode] = []
    device: str = Field(default="auto", pattern=r"^(auto|cpu|cuda(:\d+)?)$")
    jobs: int | None = Field(default=None, ge=1, le=1024)
    dask_address: str | None = None
    poll_seconds: float = Field(default=0.05, ge=0.01, le=3600)
    wait_seconds: float = Field(default=30, gt=0, le=3600)

    @field_validator("api_keys", mode="before")
    @classmethod
    def _split(cls, keys: object) -> object:
        if isinstance(keys, str):
            return [key.strip() for key in keys.split(",") if key.strip()]
        return keys


def load_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        named = [{**each, "loc": [f"D2FM_{each['loc'][0]}".upper()]} for each in error.errors()]
        raise InvalidError(describe(named)) from None
