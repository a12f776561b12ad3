"""The keys of `case.yaml` that name files to fetch."""

import hashlib
import re
from dataclasses import dataclass
from typing import Annotated, Literal, Self
from urllib.parse import unquote, urlsplit

from pydantic import Field, field_validator, model_validator
from pydantic_core import PydanticCustomError

from forebay.case.section import Section

PREFIX = "download:"

_ONS = "https://ons-aws-prod-opendata.s3.amazonaws.com/dataset/"
_ONS_FILES = {
    "load": "curva-carga-ho/CURVA_CARGA_{year}.csv",
    "stored_energy": "ear_subsistema_di/EAR_DIARIO_SUBSISTEMA_{year}.csv",
}


@dataclass(frozen=True)
class Remote:
    """One file of the download `name`."""

    name: str
    url: str
    sha256: str | None
    retries: int
    timeout_s: float
    max_mb: float
    # The year whose data it holds, if `years` or its address says.
    year: int | None = None

    @property
    def key(self) -> str:
        """Its folder in the cache. Another address or checksum is another file."""
        return hashlib.sha256(f"{self.url} {self.sha256}".encode()).hexdigest()[:20]

    @property
    def file_name(self) -> str:
        last = unquote(urlsplit(self.url).path).rpartition("/")[2]
        return re.sub(r"[^\w.-]", "_", last, flags=re.ASCII)[-100:].strip(".") or "data"

    @property
    def address(self) -> str:
        """For messages: without a password or a query, which may hold a token."""
        parts = urlsplit(self.url)
        return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


class Download(Section):
    url: str | None = Field(default=None, description="An http or https address; `{year}` stands for `years`")
    ons: Literal["load", "stored_energy"] | None = Field(
        default=None, description="In place of `url`, a data set of Brazil's operator"
    )
    years: list[Annotated[int, Field(ge=1900, le=2200)]] = Field(default=[], description="One file for each")
    sha256: list[str] = Field(default=[], description="The file's checksum, or one for each of `years`")
    retries: int = Field(default=4, ge=0, le=10, description="Further attempts after a passing failure")
    timeout_s: float = Field(default=60.0, gt=0, le=3600, description="How long the server may stay silent")
    max_mb: float = Field(default=2000.0, gt=0, le=2000, description="The largest file that is accepted")

    @field_validator("years", "sha256", mode="before")
    @classmethod
    def _allow_one(cls, value: object) -> object:
        return [value] if isinstance(value, str | int) else value

    @model_validator(mode="after")
    def _require_sense(self) -> Self:
        faults = {
            "Give either `url` or `ons`": (self.url is None) == (self.ons is None),
            "Make `url` a whole address that begins with http:// or https://": not _is_http(self._pattern),
            "Add `years`, as in `years: [2023, 2024]`": "{year}" in self._pattern and not self.years,
            "Put `{year}` in `url`, or leave `years` out": "{year}" not in self._pattern and self.years,
            "List each of `years` once": len(set(self.years)) < len(self.years),
            "Give one `sha256` for each file, or none": len(self.sha256) not in (0, len(self.years) or 1),
            "Write `sha256` as 64 hexadecimal digits": not all(
                re.fullmatch("[0-9a-fA-F]{64}", digest) for digest in self.sha256
            ),
        }
        if remedy := next((remedy for remedy, found in faults.items() if found), None):
            raise PydanticCustomError("download", "{remedy}", {"remedy": remedy})
        return self

    @property
    def _pattern(self) -> str:
        return _ONS + _ONS_FILES[self.ons] if self.ons else self.url or ""

    def remotes(self, name: str) -> list[Remote]:
        urls = [self._pattern.replace("{year}", str(year)) for year in self.years] or [self._pattern]
        digests = [digest.lower() for digest in self.sha256] or [""] * len(urls)
        years: list[int | None] = [*self.years] or [_year_in(urls[0])]
        return [
            Remote(name, url, digest or None, self.retries, self.timeout_s, self.max_mb, year)
            for url, digest, year in zip(urls, digests, years, strict=True)
        ]


def pinned(file: str, downloads: dict[str, Download]) -> str:
    """Return `download:NAME` with its files' keys after a `#`, by which it is found without the settings."""
    name = file.removeprefix(PREFIX).strip()
    if not file.startswith(PREFIX) or name not in downloads:
        return file
    return f"{PREFIX}{name}#{','.join(remote.key for remote in downloads[name].remotes(name))}"


def _year_in(url: str) -> int | None:
    parts = urlsplit(url)
    years = re.findall(r"(?<!\d)20\d\d(?!\d)", unquote(f"{parts.path} {parts.query}"))
    return max(map(int, years), default=None)


def _is_http(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False
