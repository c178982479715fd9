"""Events as sentences for people."""

from ...verdicts.events import Event

_CAUSE_PHRASES = {
    "distortion": "a distorted peak (an echo or a satellite fault)",
    "evil_waveform": "an evil waveform",
    "multipath": "multipath",
    "range_fault": "a wrong range",
    "spoofing": "spoofing",
    "jamming": "jamming",
}


def event_sentence(event: Event) -> str:
    kind, subject = event["event"], event.get("satellite") or "sky"
    if kind == "acquired":
        return f"{subject} acquired at {event['doppler_hz']:.0f} Hz, {event['cn0_dbhz']:.1f} dB-Hz"
    if kind == "lost":
        return f"{subject} lost"
    if kind == "alarm":
        reading = f"{event['statistic']:.1f}, threshold {event['threshold']:.1f}"
        return f"{subject} {event['detector']} reads {reading}"
    if kind == "clear":
        return f"{subject} {event['detector']} is quiet again"
    if kind == "verdict" and event["state"] == "alarm":
        direction = ""
        if "azimuth_deg" in event:
            direction = (
                f" from azimuth {event['azimuth_deg']:.0f}, elevation {event['elevation_deg']:.0f}"
            )
        return f"{subject} ALARM: {event['cause']}{direction}"
    if kind == "verdict":
        return f"{subject} clear of {event['cause']}"
    if kind == "summary":
        return verdict_sentence(event)
    lost = f" ({event['lost_s'] * 1e3:g} ms)" if event.get("lost_s") else ""
    return f"{kind}: {event.get('message', '')}{lost}"


def verdict_sentence(summary: Event) -> str:
    satellites, span = summary["satellites"], f"{summary['time_s']:.3g} s"
    if summary["time_s"] >= 100:
        span = f"{summary['time_s']:.0f} s"
    if summary["verdict"] == "unmonitored":
        return f"Verdict: unmonitored. No satellite could be judged in {span}."
    if summary["verdict"] == "clean":
        count = f"{len(satellites)} satellite{'s' * (len(satellites) != 1)}"
        return f"Verdict: clean. No alarm on {count} in {span}."
    findings = []
    for cause in summary["causes"]:
        names = [name for name, record in satellites.items() if cause in record["causes"]]
        where = (
            ""
            if not names
            else " on every satellite"
            if 1 < len(names) == len(satellites)
            else f" on {', '.join(names)}"
        )
        findings.append(_CAUSE_PHRASES[cause] + where)
    return f"Verdict: alarm. Found {'; '.join(findings)}."
