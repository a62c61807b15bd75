"""Gives Python Windows' rule on Linux: a file that the parent process, QGIS, has open cannot be moved or replaced."""

import os
import sys
from pathlib import Path

import psutil


def refuse_open_files(event, arguments):
    if event == "os.rename" and (held := {each.path for each in psutil.Process(os.getppid()).open_files()}):
        for path in held & {os.path.realpath(each) for each in arguments[:2]}:
            next(each / ".dikesar" for each in Path(path).parents if (each / ".dikesar").is_dir()).joinpath(
                "was locked"
            ).touch()
            error = PermissionError(13, "The file is being used by another process")
            error.winerror = 32
            raise error


sys.addaudithook(refuse_open_files)
