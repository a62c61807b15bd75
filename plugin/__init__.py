"""The QGIS side. Nothing here may import numba or h5py, even indirectly: the engine runs in a child process."""
