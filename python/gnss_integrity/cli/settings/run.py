"""One run of the monitor: what it reads, how it judges and what it writes."""

from ...errors import InputError
from .flags import Settings, flag, switch
from .monitor import MonitorSettings
from .radio import RadioSettings
from .recording import RecordingSettings, recordings_flag

EXIT_ALARM = 3
EVENTS_FLAG = ("--events FILE.jsonl", "append the events here; - is standard output")
OVERWRITE_FLAG = ("--overwrite", "replace existing outputs")


class OutputSettings(Settings):
    HEADING = ("outputs",)

    zmq: str | None = flag(
        "--zmq [HOST:]PORT", "publish the events on a ZeroMQ socket; loopback by default"
    )
    metrics: str | None = flag(
        "--metrics [HOST:]PORT", "serve metrics for Prometheus; loopback by default"
    )
    capture: str | None = flag("--capture FOLDER", "save samples around alarms, as SigMF")
    capture_before_s: float | None = flag("--capture-before SECONDS", "(default 1)")
    capture_after_s: float | None = flag("--capture-after SECONDS", "(default 1)")
    capture_quota_gb: float | None = flag("--capture-quota GB", "for the whole folder (default 10)")
    report: str | None = flag("--report FILE.html", "write a page that tells the run")
    annotations: str | None = flag(
        "--annotations FILE.sigmf-meta",
        "write SigMF metadata for the recording, with the alarms as annotations",
    )
    save_correlators: str | None = flag(
        "--save-correlators FILE.npy",
        "save the correlator outputs; numpy opens them, and monitor replays them",
    )
    nmea: str | None = flag(
        "--nmea FILE|tcp://HOST:PORT", "the fix, once a second; it is invalid while not trusted"
    )
    rinex: str | None = flag(
        "--rinex FILE-STEM", "write observations and ephemerides as STEM.obs and STEM.nav"
    )
    events: str | None = flag(*EVENTS_FLAG)
    overwrite: bool = switch(*OVERWRITE_FLAG)
    verbose: bool = switch("--verbose", "also print acquisitions and each detector's alarms")
    fail_on_alarm: bool = switch(
        "--fail-on-alarm", f"exit with status {EXIT_ALARM} unless the verdict is clean"
    )

    def capture_limits(self) -> dict[str, float]:
        """Those given, as keywords of `alarm_capture`."""
        given = self.keywords()
        return {name.removeprefix("capture_"): given[name] for name in given if "capture_" in name}

    def __post_init__(self) -> None:
        if self.capture is None and self.capture_limits():
            raise InputError("name a folder for the captures with --capture")


class RunSettings(Settings):
    recordings: tuple[str, ...] = recordings_flag(nargs="*")
    mitigate: bool = switch(
        "--mitigate", "remove jammers and spoofers, and take the position from what is left"
    )
    recording: RecordingSettings = RecordingSettings()
    radio: RadioSettings = RadioSettings()
    monitor: MonitorSettings = MonitorSettings()
    outputs: OutputSettings = OutputSettings()
