"""Reading a PDF back, with a library that did not write it."""

from io import BytesIO

from pypdf import PdfReader


def pages_of(content):
    """The text of each page, with single spaces."""
    return [" ".join(page.extract_text().split()) for page in PdfReader(BytesIO(content), strict=True).pages]
