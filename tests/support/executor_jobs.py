"""Work for the executor's tests, in a module that worker processes can import."""

import os
import signal
import time
from pathlib import Path


class AwkwardError(Exception):
    def __init__(self, first, second):
        super().__init__(f"{first} {second}")


def square(item):
    match item:
        case "raise":
            raise ValueError("no good")
        case "awkward":
            raise AwkwardError("cannot be", "unpickled")
        case "unpicklable":
            return lambda: None
        case "exit":
            raise SystemExit(3)
        case "die":
            os.kill(os.getpid(), signal.SIGKILL)
        case "hang":
            time.sleep(600)
        case Path():
            if not item.exists():
                item.touch()
                square("die")
            return "second try"
    return item * item
