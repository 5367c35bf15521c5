"""Every setting of the service. Each is a flag of `mulacc serve`, and `MULACC_<NAME>` in the environment."""

import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, SecretStr, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from mulacc.machine import available_threads

MIB = 1 << 20
GIB = 1 << 30

_PORT = re.compile(r":[0-9]*$")
_HOST_PATTERN = re.compile(r"[a-z0-9_.*-]+|[0-9a-f:.]+")


def _default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / "mulacc"


class Settings(BaseSettings):
    """How one server runs."""

    model_config = SettingsConfigDict(env_prefix="MULACC_", env_ignore_empty=True, frozen=True)

    host: str = Field(default="127.0.0.1", description="The address to listen on.")
    port: int = Field(default=8000, ge=0, le=65535, description="The port to listen on; 0 picks a free one.")
    data_dir: Path = Field(
        default_factory=_default_data_dir,
        description="Where buffers and formulas are kept; by default ~/.local/share/mulacc.",
    )
    api_key: SecretStr | None = Field(default=None, description="The bearer key that requests must carry.")
    no_auth: bool = Field(default=False, description="Listen beyond loopback without a key.")
    allowed_host: Annotated[tuple[str, ...], NoDecode] = Field(
        default_factory=lambda: (os.environ.get("MULACC_ALLOWED_HOSTS", ""),),
        description="A further name that a server without a key answers to on loopback, such as a proxy's. "
        "Repeat it, or part names by commas; * stands for any text. MULACC_ALLOWED_HOSTS is read too.",
    )
    log_level: Literal["debug", "info", "warning", "error"] = Field(
        default="info", description="The least level that is logged; info has a line for each request."
    )

    threads: int = Field(
        default_factory=available_threads,
        ge=1,
        le=1024,
        description="The most threads for one product; by default the cores that the CPU quota allows.",
    )
    max_running: int = Field(
        default=4, ge=1, description="Long requests that compute at once, and as many jobs."
    )
    max_queue: int = Field(
        default=256, ge=1, description="Requests that may be at work or waiting, and as many unfinished jobs."
    )
    max_body_bytes: int = Field(default=128 * MIB, ge=1, description="The largest JSON request body.")
    max_result_bytes: int = Field(
        default=256 * MIB, ge=1, description="The longest inline result, as JSON text."
    )
    max_buffer_bytes: int = Field(default=64 * GIB, ge=1, description="The largest buffer.")
    max_disk_bytes: int = Field(default=1024 * GIB, ge=1, description="The total size of all buffers.")
    max_formulas: int = Field(default=1000, ge=0, description="The number of stored formulas.")
    max_workspace_bytes: int = Field(
        default=4 * GIB, ge=0, description="The most scratch memory for one product."
    )
    max_sync_seconds: float = Field(
        default=300,
        gt=0,
        description="The most work for a request that waits for its answer, in one-thread seconds.",
    )
    max_job_seconds: float = Field(
        default=86400, gt=0, description="The most work for a job, in one-thread seconds."
    )
    lock_wait_seconds: float = Field(
        default=300, gt=0, description="How long a request waits for a busy buffer."
    )
    idle_seconds: float = Field(
        default=60, gt=0, description="How long a request body or a download may stall."
    )
    job_seconds: float = Field(default=3600, gt=0, description="How long a finished job is kept.")
    key_seconds: float = Field(default=86400, gt=0, description="How long an Idempotency-Key is remembered.")
    shutdown_seconds: float = Field(
        default=5, ge=0, description="How long requests may go on after SIGTERM before they are rolled back."
    )

    dask_scheduler: str | None = Field(
        default=None, description='The Dask scheduler that serves "backend": "dask".'
    )

    @field_validator("allowed_host", mode="before")
    @classmethod
    def _read_hosts(cls, given: Any) -> tuple[str, ...]:
        text = given if isinstance(given, str) else " ".join(given)
        names = tuple(map(host_name, text.replace(",", " ").split()))
        for name in names:
            if not _HOST_PATTERN.fullmatch(name):
                raise ValueError(f"give a name like mulacc.example.org, not {name!r}")
        return names

    @field_validator("api_key")
    @classmethod
    def _trim_key(cls, key: SecretStr | None) -> SecretStr | None:
        """A key that was read from a file often ends in a newline, which no header could carry."""
        if key and not key.get_secret_value().strip():
            raise ValueError("the key is blank")
        return key and SecretStr(key.get_secret_value().strip())


def host_name(host: str) -> str:
    """The name or address in a Host header, in lower case, without a port or a last dot."""
    return _PORT.sub("", host.strip().lower()).removeprefix("[").removesuffix("]").removesuffix(".")


def setting_name(name: str) -> str:
    """A setting as messages name it: its flag and its variable."""
    return f"--{name.replace('_', '-')} or MULACC_{name.upper()}"
