"""What each kind of cluster gives the pipeline."""

from typing import NamedTuple

from distributed import Client


class Connection(NamedTuple):
    client: Client
    dashboard: str
    dashboard_command: str | None = None  # what a user must run before that link works
