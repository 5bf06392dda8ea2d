"""Dask's scheduler and worker, listening for TLS and nothing else."""

from typing import Any

from distributed import Scheduler, Worker


class _WithoutHttp:
    def start_http_server(self, *arguments: Any, **options: Any) -> None:
        """Start nothing. Dask's HTTP server asks for no key, and no option turns it off."""


class PrivateScheduler(_WithoutHttp, Scheduler):  # type: ignore[misc]
    contact_address: str | None

    def __init__(self, **options: Any) -> None:
        # These override the site's settings. Jupyter would also open a port without TLS.
        closed = {"protocol": "tls", "dashboard": False, "jupyter": False, "services": None}
        super().__init__(**options | closed)
        if self.contact_address:
            self.contact_address = f"tls://{self.contact_address.rpartition('://')[2]}"


class PrivateWorker(_WithoutHttp, Worker):  # type: ignore[misc]
    pass
