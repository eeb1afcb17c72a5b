"""XML from a file that may be hostile: no entities, and nothing fetched."""

import re
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from connectors.tables.source import Source

MAX_ELEMENTS = 2_000_000


def parse_xml(source: Source, text: str) -> Element:
    """Return the root, with namespaces dropped from all tags."""
    if text.count("<") - text.count("</") > MAX_ELEMENTS:
        raise source.error(f"has more than the limit of {MAX_ELEMENTS:,} elements", "Split it.")
    # The text is decoded already, and blank lines before a declaration are a common slip.
    text = re.sub(r"\A(\s*)<\?xml[^>]*\?>", r"\1", text)
    try:
        root: Element = ElementTree.fromstring(text)
    except DefusedXmlException as error:
        raise source.error(
            "declares XML entities, which are not allowed", "Remove the <!DOCTYPE> declaration."
        ) from error
    except ParseError as error:
        raise source.error(
            f"is not well-formed XML ({error})", "Mend it, or export it again.", error.position[0]
        ) from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def declared_encoding(source: Source) -> str | None:
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]{1,40})", source.content)
    return declared[1].decode() if declared else None
