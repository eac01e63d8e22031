"""Printing a page as a reader would."""

from io import BytesIO
from unicodedata import normalize

from pypdf import PdfReader


def printed(browser, html):
    """The text of each A4 sheet. What lies beyond the paper's edge is not in it."""
    page = browser.new_page()
    try:
        page.set_content(html)
        page.wait_for_function("!document.querySelector('figure [role=img]:not(:has(svg))')")
        sheets = PdfReader(BytesIO(page.pdf(format="A4"))).pages
        return [normalize("NFKC", sheet.extract_text()) for sheet in sheets]
    finally:
        page.close()
