"""Make the pictures of the demo's results: its sections, and the first two pages of its report.

Usage: .venv/bin/python docs/pictures/results.py DEMO, where DEMO is a folder that `dikesar demo` made.
"""

import io
import shutil
import subprocess
import sys
from pathlib import Path

from PIL import Image
from workbench import IMAGES, save


def page(report, number):
    command = ["pdftoppm", "-r", "80", "-f", str(number), "-l", str(number), report]
    return Image.open(io.BytesIO(subprocess.run(command, capture_output=True, check=True).stdout))


def main():
    results = Path(sys.argv[1], "results")
    shutil.copy(results / "east" / "sections.png", IMAGES)
    left, right = (page(results / "report.pdf", number) for number in (1, 2))
    both = Image.new("RGBX", (2 * left.width, left.height))
    both.paste(left)
    both.paste(right, (left.width, 0))
    save((both.size, both.tobytes()), IMAGES / "report.png")


if __name__ == "__main__":
    main()
