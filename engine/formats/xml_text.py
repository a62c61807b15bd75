"""Writing XML that holds users' text."""

import re
from pathlib import Path
from xml.etree import ElementTree

NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def write_xml(path: Path, root: ElementTree.Element) -> None:
    ElementTree.indent(root)
    text = NOT_IN_XML.sub("", ElementTree.tostring(root, "unicode"))
    path.write_text(f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n', encoding="utf-8")
