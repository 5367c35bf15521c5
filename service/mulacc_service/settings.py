"""Every setting of the service. Each is a flag of `mulacc serve`, and `MULACC_<NAME>` in the environment."""

import difflib
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    ByteSize,
    Field,
    SecretStr,
    TypeAdapter,
    ValidationError,
    field_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from mulacc.machine import available_threads, memory_limit

MIB = 1 << 20
GIB = 1 << 30

_SIZE = re.compile(r"[0-9]+(?:\.[0-9]+)? ?(?:[kmgtp]i?)?b?", re.IGNORECASE)
_PORT = re.compile(r":[0-9]*$")
_ORIGIN = re.compile(r"[a-z][a-z0-9+.-]*://(?:[a-z0-9_.-]+|\[[0-9a-f:.]+\])(?::[0-9]+)?")
_HOST_PATTERN = re.compile(r"[a-z0-9_.*-]+|[0-9a-f:.]+")


def _default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / "mulacc"


def read_size(size: Any) -> Any:
    """Text such as 10MB, which is 10^7 bytes, or 4GiB, as a number. Kubernetes writes the second 4Gi."""
    if not isinstance(size, str):
        return size
    with suppress(ValidationError):
        if text := _SIZE.fullmatch(size.strip().replace("_", "")):
            return int(TypeAdapter(ByteSize).validate_python(text[0] + "B" * text[0].lower().endswith("i")))
    raise ValueError(f"give a number of bytes, or a size like 10MB or 4GiB, not {size[:40]!r}")


Size = Annotated[int, BeforeValidator(read_size)]


def _within_memory(most: int, share: int) -> int:
    """A default that is at most that part of a container's memory."""
    limit = memory_limit()
    return most if limit is None else min(most, limit // share)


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
    api_key_file: Path | None = Field(
        default=None,
        description="A file of further keys, one a line, with read-only after one that may change nothing. "
        "SIGHUP reads it again.",
    )
    no_auth: bool = Field(default=False, description="Listen beyond loopback without a key.")
    allowed_host: Annotated[tuple[str, ...], NoDecode] = Field(
        default_factory=lambda: (os.environ.get("MULACC_ALLOWED_HOSTS", ""),),
        description="A further name that a server without a key answers to on loopback, such as a proxy's. "
        "Repeat it, or part names by commas; * stands for any text. MULACC_ALLOWED_HOSTS is read too.",
    )
    cors_origin: Annotated[tuple[str, ...], NoDecode] = Field(
        default=(),
        description="An origin, such as https://app.example.org, whose pages may call the server. "
        "Repeat it, or part origins by commas.",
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
    max_body_bytes: Size = Field(
        default_factory=lambda: _within_memory(128 * MIB, 64),
        ge=1,
        description="The largest JSON request body; by default 128MiB, or 1/64 of a container's memory.",
    )
    max_result_bytes: Size = Field(
        default_factory=lambda: _within_memory(256 * MIB, 32),
        ge=1,
        description="The longest inline result, as JSON; by default 256MiB, or 1/32 of a container's memory.",
    )
    max_memory_bytes: Size | None = Field(
        default=None,
        ge=1,
        description="What all requests hold together in bodies, answers and copies, beside their workspaces; "
        "by default enough for the largest JSON request.",
    )
    max_unpack_ratio: float = Field(
        default=200,
        ge=1,
        description="How many times its size a gzip file of over 16MiB of text may unpack to.",
    )
    max_buffer_bytes: Size = Field(default=64 * GIB, ge=1, description="The largest buffer.")
    max_disk_bytes: Size = Field(
        default=1024 * GIB, ge=1, description="The total size of all buffers and journals."
    )
    max_formulas: int = Field(default=1000, ge=0, description="The number of stored formulas.")
    max_workspace_bytes: Size = Field(
        default_factory=lambda: _within_memory(4 * GIB, 32),
        ge=0,
        description="The most scratch memory a product; by default 4GiB, or 1/32 of a container's memory.",
    )
    cache_bytes: Size = Field(
        default_factory=lambda: _within_memory(256 * MIB, 32),
        ge=0,
        description="The transforms and packings that are kept of stored inputs; "
        "by default 256MiB, or 1/32 of a container's memory.",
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
        default=60, gt=0, description="How long headers may take, and a body or a download may stall."
    )
    temporary_seconds: float = Field(
        default=3600, gt=0, description="How long a client's temporary buffer is kept without being used."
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

    @field_validator("cors_origin", mode="before")
    @classmethod
    def _read_origins(cls, given: Any) -> tuple[str, ...]:
        """As browsers send them: in lower case, and without a path or a default port."""
        text = given if isinstance(given, str) else " ".join(given)
        origins = [origin.lower().removesuffix("/") for origin in text.replace(",", " ").split()]
        for origin in origins:
            if not _ORIGIN.fullmatch(origin):
                raise ValueError(f"give an origin like https://app.example.org, not {origin!r}")
        return tuple(x.removesuffix(":443" if x.startswith("https:") else ":80") for x in origins)

    @property
    def has_keys(self) -> bool:
        return bool(self.api_key or self.api_key_file)

    @field_validator("api_key")
    @classmethod
    def _trim_key(cls, key: SecretStr | None) -> SecretStr | None:
        """A key that was read from a file often ends in a newline, which no header could carry."""
        if key and not key.get_secret_value().strip():
            raise ValueError("the key is blank")
        return key and SecretStr(key.get_secret_value().strip())


def unknown_variables() -> list[str]:
    """A sentence for each MULACC_* variable that nothing reads, without its value, which may be a key."""
    known = [f"MULACC_{name.upper()}" for name in (*Settings.model_fields, "allowed_hosts", "isa")]
    sentences = []
    for name in sorted(x for x in os.environ if x.upper().startswith("MULACC_") and x.upper() not in known):
        near = difflib.get_close_matches(name.upper(), known, 1, 0.85)
        sentences.append(
            f"{name} is no setting, and is ignored" + (f": did you mean {near[0]}?" if near else "")
        )
    return sentences


def host_name(host: str) -> str:
    """The name or address in a Host header, in lower case, without a port or a last dot."""
    return _PORT.sub("", host.strip().lower()).removeprefix("[").removesuffix("]").removesuffix(".")


def setting_name(name: str) -> str:
    """A setting as messages name it: its flag and its variable."""
    return f"--{name.replace('_', '-')} or MULACC_{name.upper()}"
