"""Mitigation events paired into spans."""

from ..verdicts.events import Event


class RemovalLog:
    """Keeps the first `most` spans: each its opening event, with the end and the greatest depth."""

    def __init__(self, most: int) -> None:
        self.spans: list[Event] = []
        self.count = 0
        self._most = most
        self._standing: dict[str, Event] = {}

    def listen(self, event: Event) -> None:
        if event["event"] != "mitigation":
            return
        if event["state"] == "on":
            span = self._standing[event["removed"]] = event | {"end_s": None}
            self.spans += [span] * (self.count < self._most)
            self.count += 1
        else:
            span = self._standing.pop(event["removed"])
            span |= {key: event[key] for key in ("end_sample", "depth_db")}
            span["end_s"] = event["time_s"]
