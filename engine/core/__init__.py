"""What every other package builds on: geometry, grids, time, errors, progress and the kernel decorator."""
