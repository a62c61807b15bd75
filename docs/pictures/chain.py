"""Draw the processing chain that opens methods.md.

Usage: .venv/bin/python docs/pictures/chain.py
"""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch

PICTURE = Path(__file__).resolve().parents[1] / "images" / "chain.png"

# What enters at a step, its name, its method, and what it gives.
STEPS = (
    ("IMU and GNSS logs,\nor finished trajectories", "Navigation", "Kalman filter and RTS smoother", "trajectories"),
    (
        "Radar echoes, dike line,\ncorner reflectors",
        "Calibration, choice of runs",
        "range, clock, baseline, beam",
        "usable runs and pairs",
    ),
    (
        "Terrain model; any images\nfrom other software",
        "Focusing",
        "back-projection, or geocoding",
        "complex images (SLC)\non one map grid",
    ),
    ("", "Residual motion correction", "co-registration and multisquint", "corrected trajectories"),
    ("", "Phase linking", "maximum likelihood, adaptive windows", "wrapped phase,\ncoherence"),
    ("Ready-made pairs", "Unwrapping", "minimum-cost flow", "phase with its\nwhole cycles"),
    ("", "Time series", "weighted least squares", "one phase for each run"),
    (
        "Reference reflectors",
        "Referencing",
        "kriging of the phase screen",
        "line-of-sight motion\nand its standard error",
    ),
    ("", "Decomposition", "two or more lines combined", "vertical and\nacross-dike motion"),
    (
        "Satellite time series,\nwater levels",
        "Assessment",
        "significance tests along the dike",
        "alerts, profiles, report",
    ),
)
FOCUSING, CORRECTION = 2, 3

# The drawing's unit is an inch.
WIDTH, ROW_PITCH, BOX_HEIGHT = 8.6, 0.82, 0.56
INPUT, STEP, RESULT = (0.1, 2.3), (2.8, 6.0), (6.5, 8.5)  # the left and right edge of each column
INK = "#22303c"


def write(axes, column, y, text, **style):
    axes.text(sum(column) / 2, y, text, ha="center", va="center", color=INK, **({"fontsize": 10} | style))


def box(axes, column, y, fill, edge):
    corner, width = (column[0], y - BOX_HEIGHT / 2), column[1] - column[0]
    axes.add_patch(
        FancyBboxPatch(corner, width, BOX_HEIGHT, boxstyle="round,pad=0,rounding_size=0.07", fc=fill, ec=edge)
    )


def arrow(axes, start, end, bend=0.0):
    style = {"arrowstyle": "-|>", "color": INK, "shrinkA": 0, "shrinkB": 0, "connectionstyle": f"arc3,rad={bend}"}
    axes.annotate("", end, start, arrowprops=style)


def main():
    height = ROW_PITCH * len(STEPS) + 0.35
    figure = Figure(figsize=(WIDTH, height))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(0, height))
    axes.set_axis_off()
    rows = [height - 0.75 - ROW_PITCH * number for number in range(len(STEPS))]
    for column, title in (INPUT, "You give"), (STEP, "DikeSAR does"), (RESULT, "The step gives"):
        write(axes, column, height - 0.22, title, fontsize=11, weight="bold")
    for y, (given, name, method, result) in zip(rows, STEPS, strict=True):
        if given:
            box(axes, INPUT, y, "#fdf1dc", "#c9973f")
            write(axes, INPUT, y, given)
            arrow(axes, (INPUT[1], y), (STEP[0], y))
        box(axes, STEP, y, "#e1edf8", "#3c78ad")
        write(axes, STEP, y + 0.11, name, fontsize=11, weight="bold")
        write(axes, STEP, y - 0.12, method)
        box(axes, RESULT, y, "#e8f3e4", "#62994f")
        write(axes, RESULT, y, result)
        arrow(axes, (STEP[1], y), (RESULT[0], y))
    middle = sum(STEP) / 2
    for y in rows[:-1]:
        arrow(axes, (middle, y - BOX_HEIGHT / 2), (middle, y - ROW_PITCH + BOX_HEIGHT / 2))
    arrow(axes, (STEP[0], rows[CORRECTION]), (STEP[0], rows[FOCUSING] - 0.18), bend=-0.7)
    axes.text(
        STEP[0] - 0.25, rows[CORRECTION] + 0.15, "focus again", ha="right", va="center", color=INK, style="italic"
    )
    figure.savefig(PICTURE, dpi=100)


if __name__ == "__main__":
    main()
