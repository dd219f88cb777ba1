"""Where an installation keeps things, and which services it has to bring itself.

The settings import this module, so it starts nothing and knows nothing of Django.
"""

import hashlib
import os
import secrets
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from reporting.operations.embedded.server import ServiceError

CHECKOUT = Path(__file__).resolve().parents[3]
# A socket's path may be about 100 bytes long, and "/run/postgres/.s.PGSQL.5432" takes 27 of them.
LONGEST_HOME_FOR_SOCKETS = 70


def default_home() -> Path:
    if (CHECKOUT / "requirements.lock").exists() and (CHECKOUT / "manage.py").exists():
        return CHECKOUT / ".noiseport"
    return Path(os.environ.get("XDG_DATA_HOME") or "~/.local/share") / "noiseport"


@dataclass(frozen=True)
class Home:
    """The folder NOISEPORT_HOME. It holds two sites that share no data: the live one and the demo."""

    path: Path
    demo: bool = False

    @classmethod
    def from_environment(cls) -> Home:
        path = Path(os.environ.get("NOISEPORT_HOME") or default_home()).expanduser().resolve()
        if site := os.environ.get("NOISEPORT_SITE"):
            return cls(path, demo=site == "demo")
        # After `noiseport demo`, commands such as `apikey` are meant for the demo's accounts.
        return cls(path, demo=cls(path).demo_marker.exists() and not os.environ.get("DATABASE_URL"))

    @property
    def demo_marker(self) -> Path:
        return self.path / "demo-started-last"

    @property
    def served_marker(self) -> Path:
        return self.path / "has-served"

    @property
    def site_name(self) -> str:
        return "demo" if self.demo else "live"

    @property
    def site(self) -> Path:
        return self.path / self.site_name

    @property
    def sockets(self) -> Path:
        name = os.fsencode(self.path)
        # Both servers and their clients give a meaning to some punctuation in an address.
        if len(name) <= LONGEST_HOME_FOR_SOCKETS and quote(name) == str(self.path):
            return self.path / "run"
        return Path(f"/tmp/noiseport-{os.geteuid()}-{hashlib.sha256(name).hexdigest()[:16]}")

    def external(self, variable: str) -> str:
        """Return the setting for a real server, if any. The demo never uses one."""
        return "" if self.demo else os.environ.get(variable, "")

    def database_url(self, name: str = "") -> str:
        """Return the address of a database on the embedded server, by default this site's."""
        return f"postgis://noiseport@/{self.sockets}/postgres/{name or self.site_name}"

    def redis_url(self, number: int | None = None) -> str:
        return f"unix://{self.sockets}/redis.sock?db={int(self.demo) if number is None else number}"

    def create(self) -> None:
        try:
            for folder in (self.path, self.site, self.site / "tmp"):
                folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise ServiceError(f"NOISEPORT_HOME ({self.path}) cannot be used: {error.strerror}.") from error

    def note_start(self) -> None:
        """Make this site the one that later commands work on."""
        if self.demo:
            self.demo_marker.touch()
        else:
            self.demo_marker.unlink(missing_ok=True)
            self.served_marker.touch()

    def secret_key(self) -> str:
        """Return this site's own random key, which is made on first use."""
        path = self.site / "secret-key"
        if not path.exists():
            with tempfile.NamedTemporaryFile("w", dir=self.site) as draft:
                draft.write(secrets.token_urlsafe(50))
                draft.flush()
                with suppress(FileExistsError):  # of two first commands, one wins
                    os.link(draft.name, path)
        return path.read_text().strip()
