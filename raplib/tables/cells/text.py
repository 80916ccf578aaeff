"""Text as typing and pasting leave it, and the error for a cell that cannot be read."""

import unicodedata

_INVISIBLE = str.maketrans("\xa0\u202f\u2009", "   ", "\ufeff\u200b\u2060\u200e\u200f")


class CellError(Exception):
    """Why a cell cannot be read."""


def trim(text: str) -> str:
    """Text without the spaces and invisible marks that typing and pasting leave."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.strip()
