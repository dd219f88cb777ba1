"""The embedded Redis."""

import shutil

from reporting.operations.embedded.home import Home
from reporting.operations.embedded.server import Server, ServiceError


def redis_program() -> str:
    # On Debian, redis-check-rdb is the server itself when called by that name. Unlike the package
    # redis-server, its package brings no system service.
    for name in ("redis-server", "valkey-server", "redis-check-rdb"):
        if program := shutil.which(name):
            return program
    raise ServiceError("Redis is not installed. Install the package redis-server, or set REDIS_URL.")


class Redis(Server):
    name = "Redis"

    def __init__(self, home: Home) -> None:
        self.socket_path = home.sockets / "redis.sock"
        self.pid_file = home.sockets / "redis.pid"
        self.log = home.path / "redis.log"

    def launch(self) -> None:
        self.pid_file.unlink(missing_ok=True)
        options = {
            "port": "0",
            "unixsocket": str(self.socket_path),
            "unixsocketperm": "600",
            "pidfile": str(self.pid_file),
            "save": "",  # PostgreSQL is the record, and lost messages are sent again
        }
        arguments = [word for name, value in options.items() for word in (f"--{name}", value)]
        self.spawn(["redis-server", *arguments], executable=redis_program(), cwd=self.socket_path.parent)

    def ready(self) -> bool:
        return self.listening() and self.pid_file.exists()
