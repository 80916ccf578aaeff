"""Compare names as people mistype them, and say which one was probably meant."""

import difflib
import functools
import unicodedata
from collections.abc import Iterable
from itertools import islice

#: A name at least this like a known one is taken for a slip of the pen.
_LIKELY_SLIP = 0.65
#: Comparing is slow, so only so many names, and so many letters of each, are compared.
_MOST_COMPARED = 500
_LETTERS_COMPARED = 200
#: More would make a message too long to read.
_MOST_LISTED = 8
_LONGEST_QUOTE = 60


def quote(value: object) -> str:
    """A user's value in quotation marks, short enough for a message."""
    text = str(value)
    if len(text) > _LONGEST_QUOTE:
        text = text[: _LONGEST_QUOTE - len("...")] + "..."
    return repr(text)


def fold(name: object) -> str:
    """A name without its letter case, spaces and punctuation: `Unit Cost` is `unit_cost`."""
    if not isinstance(name, str):
        return ""
    return _folded(name[:_LETTERS_COMPARED])


@functools.lru_cache(maxsize=4096)  # each reading folds the same headings many times
def _folded(name: str) -> str:
    letters = unicodedata.normalize("NFKC", name).casefold()
    return "".join(filter(str.isalnum, letters))


def likeness(name: str, other: str) -> float:
    """How alike two names are, from 0 to 1; a slip of one letter in four gives 0.75."""
    return difflib.SequenceMatcher(None, fold(name), fold(other)).ratio()


def nearest(name: object, choices: Iterable[object], least: float = _LIKELY_SLIP) -> str | None:
    """The choice that is most like `name`, if their likeness is at least `least`."""
    if not isinstance(name, str):
        return None
    texts = [choice for choice in islice(choices, _MOST_COMPARED) if isinstance(choice, str)]
    best = max(texts, key=lambda choice: likeness(name, choice), default="")
    if best and likeness(name, best) >= least:
        return best
    return None


def did_you_mean(name: object, choices: Iterable[object]) -> str:
    """A question to append to a message, with a space before it; blank if no choice is near."""
    meant = nearest(name, choices)
    return "" if meant is None else f" Did you mean {quote(meant)}?"


def suggestion(name: str, choices: Iterable[str]) -> str:
    """A sentence to append to a message: the likely name, or else those to choose from."""
    known = list(islice(choices, _MOST_COMPARED))
    if not known:
        return ""
    listed = [quote(choice) for choice in known[:_MOST_LISTED]]
    if len(known) > _MOST_LISTED:
        listed.append("...")
    return did_you_mean(name, known) or f" Choose from: {', '.join(listed)}."
