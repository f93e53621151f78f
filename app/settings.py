"""Settings, from D2FM_* variables or a .env file."""

import logging
from base64 import b64decode
from collections.abc import Callable
from datetime import date
from functools import cache
from pathlib import Path
from typing import Annotated, Literal

from pydantic import (
    AliasChoices,
    Field,
    SecretStr,
    ValidationError,
    ValidationInfo,
    field_validator,
)
from pydantic_settings import (
    BaseSettings,
    DotEnvSettingsSource,
    EnvSettingsSource,
    NoDecode,
    SettingsConfigDict,
)

from app.errors import InvalidError, describe
from app.keys import NamedKey
from app.misspelt_settings import PREFIX, warnings_about

Url = Annotated[str, Field(pattern=r"^https?://[^\s/]+\S*$")]
log = logging.getLogger(__name__)


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix=PREFIX,
        env_file=".env",
        env_ignore_empty=True,
        extra="ignore",
        hide_input_in_errors=True,
    )

    database_url: str = Field(default="sqlite:///d2fm.db", repr=False)
    database_timeout_seconds: float = Field(default=15, ge=0.1, le=3600)
    api_keys: Annotated[list[SecretStr], NoDecode] = []
    admin_keys: Annotated[list[NamedKey], NoDecode] = []
    post_keys: Annotated[list[NamedKey], NoDecode] = []
    read_keys: Annotated[list[NamedKey], NoDecode] = []
    allow_forwarded_writes: bool = False
    forwarded_allow_ips: str | None = Field(  # The name without a prefix is uvicorn's.
        default=None,
        validation_alias=AliasChoices(f"{PREFIX}FORWARDED_ALLOW_IPS", "FORWARDED_ALLOW_IPS"),
    )
    lock_reads: bool = False
    cors_origins: Annotated[list[str], NoDecode] = []
    rate_limit: int = Field(default=300, ge=0)
    device: str = Field(default="auto", pattern=r"^(auto|cpu|cuda(:\d+)?)$")
    jobs: int | None = Field(default=None, ge=1, le=1024)
    dask_address: str | None = None
    poll_seconds: float | None = Field(default=None, ge=0.001, le=3600)
    wait_seconds: float = Field(default=20, gt=0, le=3600)

    lease_seconds: float = Field(default=60, ge=1, le=3600)
    log_format: Literal["json", "text"] | None = None
    alive_file: Path | None = None
    webhook_url: Url | None = Field(default=None, repr=False)
    webhook_secret_format: Literal["text", "whsec"] = "text"
    webhook_secret: SecretStr | None = Field(default=None, validate_default=True)
    webhook_threshold: float = Field(default=0.01, ge=0)
    webhook_nowcasters: Annotated[list[str], NoDecode] = ["default"]
    webhook_suspects: bool = False

    fred_api_key: SecretStr | None = None
    fred_url: Url = "https://api.stlouisfed.org/fred/"
    fred_series: Annotated[list[str], NoDecode] = []
    fred_since: date = date(2000, 1, 1)
    fred_poll_minutes: float = Field(default=15, gt=0, le=100_000)
    fred_md: bool = False
    fred_md_url: Url = (
        "https://www.stlouisfed.org/-/media/project/frbstl/stlouisfed/research/fred-md/"
    )

    @property
    def has_keys(self) -> bool:
        return bool(self.api_keys or self.admin_keys or self.post_keys or self.read_keys)

    @field_validator("api_keys", "cors_origins", "fred_series", "webhook_nowcasters", mode="before")
    @classmethod
    def _split(cls, keys: object) -> object:
        if isinstance(keys, str):
            return [key.strip() for key in keys.split(",") if key.strip()]
        return keys

    @field_validator("admin_keys", "post_keys", "read_keys", mode="before")
    @classmethod
    def _named(cls, keys: object) -> object:
        if isinstance(entries := cls._split(keys), list):
            return [NamedKey.parse(each) if isinstance(each, str) else each for each in entries]
        return keys

    @field_validator("admin_keys", "post_keys", "read_keys")
    @classmethod
    def _listed_once(cls, keys: list[NamedKey], info: ValidationInfo) -> list[NamedKey]:
        earlier = [*info.data.get("admin_keys", ()), *info.data.get("post_keys", ())]
        taken = {*info.data.get("api_keys", ()), *(each.secret for each in earlier)}
        for each in keys:
            if each.secret in taken:
                raise ValueError(f"the key of {each.name} is listed twice; give it one of its own")
            taken.add(each.secret)
        return keys

    @field_validator("lock_reads")
    @classmethod
    def _needs_keys(cls, locked: bool, info: ValidationInfo) -> bool:
        if locked and not any(map(info.data.get, ("api_keys", "admin_keys", "read_keys"))):
            raise ValueError("it needs D2FM_API_KEYS, D2FM_ADMIN_KEYS or D2FM_READ_KEYS")
        return locked

    @field_validator("webhook_secret")
    @classmethod
    def _signs(cls, secret: SecretStr | None, info: ValidationInfo) -> SecretStr | None:
        if secret is None and info.data.get("webhook_url"):
            raise ValueError("D2FM_WEBHOOK_URL needs it")
        if secret and (form := info.data.get("webhook_secret_format")):
            signing_key(secret, form)
        return secret


def signing_key(secret: SecretStr, form: str) -> bytes:
    """The secret's own text, or the bytes that Standard Webhooks' libraries decode from it."""
    if form == "text":
        return secret.get_secret_value().encode()
    encoded = secret.get_secret_value().removeprefix("whsec_").rstrip("=")
    try:
        key = b64decode(encoded + "=" * (-len(encoded) % 4), validate=True)
    except ValueError:
        key = b""
    if not key:
        raise ValueError(
            "D2FM_WEBHOOK_SECRET_FORMAT=whsec needs whsec_ and then a key in standard base64"
        )
    return key


def load_settings(set_up: Callable[[Settings], None] = lambda settings: None) -> Settings:
    """Misspelt ones are warned of after `set_up`, so in the format of a service's log."""
    try:
        set_up(settings := Settings())
    except ValidationError as error:
        named = [{**each, "loc": [f"D2FM_{each['loc'][0]}".upper()]} for each in error.errors()]
        raise InvalidError(describe(named)) from None
    finally:
        variables = {
            **DotEnvSettingsSource(Settings).env_vars,
            **EnvSettingsSource(Settings).env_vars,
        }
        for warning in warnings_about(variables, Settings.model_fields):
            _warn_once(warning)
    return settings


@cache
def _warn_once(warning: str) -> None:
    log.warning("%s", warning)
