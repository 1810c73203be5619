"""A folder through which running tasks report, and are told to stop.

Executors offer neither. A worker on another machine does not see it, and runs its task to the end.
"""

import contextlib
import pickle
import platform
import shutil
import tempfile
from pathlib import Path
from typing import Any

import cloudpickle

from lsdsl.storage import write_atomically


class Mailbox:
    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="lsdsl-"))  # readable by this user alone
        self.host = platform.node()
        (self.folder / "go").touch()

    @property
    def is_near(self) -> bool:
        return platform.node() == self.host

    def says_stop(self) -> bool:
        return self.is_near and not (self.folder / "go").exists()

    def stop(self) -> None:
        (self.folder / "go").unlink(missing_ok=True)

    def post(self, name: str, report: Any) -> None:
        if self.is_near:
            with contextlib.suppress(OSError):
                write_atomically(self.folder / f"{name}.report", cloudpickle.dumps(report), durable=False)

    def collect(self, name: str) -> Any:
        """The latest report of that name, once."""
        path = self.folder / f"{name}.report"
        try:
            report = path.read_bytes()
            path.unlink()
        except OSError:
            return None
        return pickle.loads(report)

    def close(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
