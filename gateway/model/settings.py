"""The site file's tables of settings. Field names are its keys; defaults are its defaults."""

from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Literal

from gateway.model.events import Severity

Answer = Literal["always", "changes"]


@dataclass(frozen=True)
class PaperSettings:
    """`[schedule.paper]`: the parameters of the published GA-TS."""

    population: int = 60
    crossover: float = 0.2
    mutation: float = 0.05
    tabu: float = 0.05
    tabu_steps: int = 20
    tabu_tenure: int = 7
    generations: int = 100
    stall: int = 15


@dataclass(frozen=True)
class ScheduleSettings:
    """`[schedule]`. The site reader works out the defaults that depend on other keys."""

    scheduler: str = "ga-ts"
    round_s: float = 600
    budget_s: float = 10
    check_in_s: float = 60
    sleep_check_in_s: float = 60
    silent_after: int = 6
    lease_s: float = 3600
    reserve_pct: float = 2
    paper: PaperSettings = field(default_factory=PaperSettings)
    watchers: int = 1
    until: datetime | None = None
    short_life_days: float | None = None


@dataclass(frozen=True)
class MqttSettings:
    """`[mqtt]`. It names where the password is, and never holds it."""

    url: str
    prefix: str = "motegate"
    answer: Answer = "always"
    unasked: bool = True
    username: str | None = None
    password_file: Path | None = None
    password_env: str | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    verify: bool = True
    client_id: str | None = None

    @property
    def name(self) -> str:
        """The broker, as logs and pages show it."""
        return self.url.rstrip("/")


@dataclass(frozen=True)
class SerialSettings:
    """One port. A `[[serial]]` table with braces gives one per node, each with its `node`."""

    port: str
    baud: int = 115200
    framing: Literal["cobs", "lines"] = "cobs"
    send_prefix: str = ""
    gap_ms: float = 0
    answer: Answer = "always"
    unasked: bool = True
    dtr: bool = True
    rts: bool = True
    console_log: Path | None = None
    node: str | None = None


@dataclass(frozen=True)
class HttpSettings:
    """`[http]`. It names where the tokens are, and never holds them."""

    listen: str = "127.0.0.1:8750"
    token_file: Path | None = None
    token_env: str | None = None
    hosts: tuple[str, ...] = ()
    steer_token_file: Path | None = None
    steer_token_env: str | None = None


@dataclass(frozen=True)
class HomeAssistantSettings:
    """`[home_assistant]`. Without `nodes`, only the site and its targets are announced."""

    discovery_prefix: str = "homeassistant"
    nodes: bool = True


@dataclass(frozen=True)
class AlertSettings:
    """One `[[alerts]]` table. It has a `command`, or names where an Apprise URL is."""

    name: str
    url_file: Path | None = None
    url_env: str | None = None
    command: tuple[str, ...] = ()
    severity: Severity = "warning"
    after_s: float = 60
    timeout_s: float = 60
