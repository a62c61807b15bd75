"""Alerts from simulated surveys of a still dike, through the whole chain from echoes."""

import sys
import tempfile
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1]))


def main(surveys=20):
    from inspected import alerts_of, still_survey

    total = 0
    for seed in range(surveys):
        with tempfile.TemporaryDirectory() as folder:
            alerts = alerts_of(still_survey(seed), Path(folder), alert_threshold=2)
        total += len(alerts)
        for alert in alerts:
            print(f"seed {seed}: {alert['evidence']}", flush=True)
    print(f"{surveys} surveys of a still dike at a threshold of 2 mm: {total} alerts   (target 0)")


if __name__ == "__main__":
    main()
