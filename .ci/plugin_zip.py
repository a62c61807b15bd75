"""Packs the plugin as dikesar-VERSION.zip in the clone. Needs only the standard library."""

import configparser
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# By suffix, so that no cache, backup or stray data file gets in.
CONTENTS = [
    *("LICENSE", "README.md", "metadata.txt", "requirements.txt", "__init__.py", "__main__.py", "api.py", "py.typed"),
    *(f"{package}/**/*.py" for package in ("engine", "plugin", "ui")),
    *(f"resources/**/*.{suffix}" for suffix in ("mo", "po", "model3", "svg", "yaml")),
    *("docs/*.md", "docs/images/*.png"),
]


def main():
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    target = ROOT / f"dikesar-{metadata['general']['version']}.zip"
    files = sorted(path.relative_to(ROOT) for pattern in CONTENTS for path in ROOT.glob(pattern))
    with zipfile.ZipFile(target, "w") as archive:
        for file in files:
            if not any(part.startswith(".") for part in file.parts):
                entry = zipfile.ZipInfo(f"dikesar/{file.as_posix()}")  # undated: the same files give the same ZIP
                entry.external_attr = 0o100644 << 16
                archive.writestr(entry, (ROOT / file).read_bytes(), zipfile.ZIP_DEFLATED)
    print(target.name)


if __name__ == "__main__":
    main()
