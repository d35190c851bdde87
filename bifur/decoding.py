"""Turn the bytes of a file into text, whichever editor or spreadsheet saved them."""

import codecs
import re

from bifur.errors import InputError

# The mark of UTF-32 begins like that of UTF-16, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DOCUMENTS = {
    b"PK\x03\x04": "a Word, Excel or ZIP file",
    b"\xd0\xcf\x11\xe0": "a Word or Excel file",
    b"%PDF-": "a PDF file",
    b"{\\rtf": "a rich text (RTF) file",
    b"\x1f\x8b": "compressed with gzip",
}
# In Western text an accented letter is part of a word. One that stands alone as a key, or as the
# heading of a column, is a letter of the Greek code page. D7 is left out: it is also the sign ×.
_GREEK_NAME = re.compile(
    rb"^[ \t\"']*+d?[\xc1-\xd6\xd8\xd9\xe1-\xf9][0-9_]*(?:/dt)?[ \t\"']*[=,;]"
    rb"|\A[^\n#]*[,;\t][\xe1-\xf9][0-9_]*[,;\t\r\n]"
    rb"|=[ \t]*\"[\xe1-\xf9][0-9_]*\"",
    re.MULTILINE,
)


def decode(content: bytes) -> str:
    """The text, with no byte-order mark and with \\n at the end of every line."""
    for start, kind in _DOCUMENTS.items():
        if content.startswith(start):
            raise InputError(f"is {kind}, not plain text. Save it as plain text (a table as CSV).")
    try:
        text = content.decode(_wide_encoding(content) or "utf-8")
    except UnicodeDecodeError:
        text = content.decode("cp1253" if _GREEK_NAME.search(content) else "cp1252", "replace")
    text = text.lstrip("\ufeff").rstrip("\0\x1a")  # DOS ends a file with Ctrl-Z
    if "\0" in text:
        raise InputError("is not a text file, or is damaged. Save it as plain text in UTF-8.")
    return re.sub("\r\r?\n|\r", "\n", text)


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero that accompanies every ASCII character.
    for encoding, half in (("utf-16-le", content[1::2]), ("utf-16-be", content[::2])):
        if 2 * half.count(0) > len(half):
            return encoding
    return None
