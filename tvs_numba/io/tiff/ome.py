"""OME-XML, which a TIFF holds itself or leaves to a companion file."""

from typing import Any
from xml.dom import minidom
from xml.parsers.expat import ExpatError

import numpy as np

from tvs_numba.io.picture import PictureError


def elements(xml: bytes | str, name: str) -> list[dict[str, str]]:
    """The attributes of each element of this name, in any namespace."""
    return [dict(one.attributes.items()) for one in _parsed(xml).getElementsByTagNameNS("*", name)]


def companion_names(xml: str) -> list[str]:
    """Other TIFFs of the set are inputs of their own."""
    names = (one.get("MetadataFile", "") for one in elements(xml, "BinaryOnly"))
    return [name for name in names if name and not name.lower().endswith((".tif", ".tiff", ".btf"))]


def updated(xml: bytes, renamed: dict[str, str], dtype: np.dtype | None) -> bytes:
    """With files' new names, and the pixels' new type if any. Unchanged XML keeps its bytes."""
    document, changes = _parsed(xml), []
    for uuid in document.getElementsByTagNameNS("*", "UUID"):
        if (name := uuid.getAttribute("FileName")) in renamed:
            changes.append((uuid, "FileName", renamed[name]))
    for pixels in document.getElementsByTagNameNS("*", "Pixels") if dtype else ():
        kind = "PixelType" if pixels.hasAttribute("PixelType") else "Type"  # before 2009
        changes.append((pixels, kind, "float"))
        changes += [(pixels, "SignificantBits", "32")] * pixels.hasAttribute("SignificantBits")
    changes = [change for change in changes if change[0].getAttribute(change[1]) != change[2]]
    for element, attribute, value in changes:
        element.setAttribute(attribute, value)
    return document.toxml("UTF-8") + b"\0" * xml.endswith(b"\0") if changes else xml


def _parsed(xml: bytes | str) -> Any:
    try:
        is_utf16 = xml[:2] in (b"\xff\xfe", b"\xfe\xff")
        return minidom.parseString(xml if is_utf16 or isinstance(xml, str) else xml.strip(b"\0 \n"))
    except ExpatError as error:
        raise PictureError(f"its OME-XML is damaged: {error}") from error
