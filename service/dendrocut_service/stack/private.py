"""A throwaway `dendrocut serve` on a free loopback port, for the demo, benchmarks and tests."""

import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from dendrocut_service.stack.address import Address, free_address
from dendrocut_service.stack.child import DENDROCUT, Child, stop
from dendrocut_service.stack.errors import StackError

# Long enough to compile the kernels on a slow, busy machine.
READY_SECONDS = 600.0
_STOP_SECONDS = 20.0


@dataclass(frozen=True)
class PrivateService:
    address: Address
    data_dir: Path
    log: Path
    supervisor: Child

    @property
    def url(self) -> str:
        return self.address.url

    def wait_for(self, path: str) -> None:
        try:
            self.supervisor.wait_until(lambda: self.address.answers(path), READY_SECONDS)
        except StackError as error:
            raise StackError(f"{error} Its log:\n{self.log.read_text()}") from error

    def stop(self) -> None:
        stop([self.supervisor], _STOP_SECONDS)


def isolated_environment(overrides: Mapping[str, str]) -> dict[str, str]:
    """Our environment without its DENDROCUT_ settings, which may point at real data."""
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.upper().startswith("DENDROCUT_")
    }
    return {**inherited, **overrides}


@contextmanager
def private_service(
    environment: Mapping[str, str] | None = None,
    *,
    data_dir: Path | None = None,
    workers: int = 1,
    ready: bool = True,
) -> Iterator[PrivateService]:
    """Start a stack, by default on a temporary directory and waiting until it can run a job."""
    with tempfile.TemporaryDirectory(prefix="dendrocut-") as scratch:
        address = free_address()
        data_dir = data_dir or Path(scratch, "data")
        log = Path(scratch, "serve.log")
        options = [f"--port={address.port}", f"--workers={workers}", f"--data-dir={data_dir}"]
        with log.open("ab") as output:
            supervisor = Child(
                "dendrocut serve",
                [*DENDROCUT, "serve", *options],
                environment=isolated_environment(environment or {}),
                output=output,
            )
        service = PrivateService(address, data_dir, log, supervisor)
        try:
            if ready:
                service.wait_for("/readyz")
            yield service
        finally:
            service.stop()
