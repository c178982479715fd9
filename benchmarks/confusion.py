"""Which cause the verdict names, over random roof skies with one fault each.

A scene is right if the expected cause is named and no other, nothing is named before the
fault starts, and no satellite is named that the fault does not touch.
"""

from collections import Counter

from gnuradio.gnss_integrity.verdicts.causes import CAUSES
from random_scenes import FAULTS, ONSET_S, faulty_sky
from trials import monitored, print_table, run_all, study_parser

NAMES = ("none", *CAUSES)
OTHER = "mixed or misplaced"


def trial(seed: int) -> tuple[str, str]:
    fault = FAULTS[seed % len(FAULTS)]
    keys, expected, prns = faulty_sky(seed, fault)
    verdicts = [event for event in monitored(keys, {})[0] if event.get("state") == "alarm"]
    causes = {event["cause"] for event in verdicts} or {"none"}
    misplaced = any(
        event["time_s"] <= ONSET_S
        or (event["satellite"] and int(event["satellite"][1:]) not in prns)
        for event in verdicts
    )
    named = OTHER if misplaced or len(causes) > 1 else causes.pop()
    if named != (expected or "none"):
        told = [(event["time_s"], event["satellite"], event["cause"]) for event in verdicts]
        print(
            f"seed {seed}: {fault} of {sorted(prns)}, {keys['array']['antennas']} antennas: {told}",
            flush=True,
        )
    return expected or "none", named


def main() -> None:
    parser = study_parser(__doc__)
    parser.add_argument("--scenes", type=int, default=200)
    arguments = parser.parse_args()
    counts = Counter(
        run_all(
            trial, range(arguments.first_seed, arguments.first_seed + arguments.scenes), arguments
        )
    )
    columns = [*NAMES, OTHER]
    print_table(
        ["Truth", *columns],
        ([truth, *(counts[truth, named] for named in columns)] for truth in NAMES),
    )
    print(f"Right: {sum(counts[name, name] for name in NAMES)} of {arguments.scenes}")


if __name__ == "__main__":
    main()
