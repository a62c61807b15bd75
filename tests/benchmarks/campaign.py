"""Time and peak memory of the whole job on the practice campaigns."""

import tempfile

from harness import SHARED, run_command


def main():
    for name in "practice-air", "practice-car":
        with tempfile.TemporaryDirectory() as out:
            runs = [run_command("process", SHARED / "data" / name / "campaign.yaml", "--out", out) for _ in range(2)]
        seconds, megabytes = min(seconds for seconds, _ in runs), max(megabytes for _, megabytes in runs)
        print(f"{name}  {seconds:5.1f} s  {megabytes:4.0f} MB   (target under 1000 MB)")


if __name__ == "__main__":
    main()
