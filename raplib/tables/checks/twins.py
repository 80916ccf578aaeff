"""Find names so alike that they were probably meant as one."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator

#: Words that a firm's name has in one row and lacks in the next.
_LEGAL_FORMS = re.compile(
    r"( (ltd|limited|inc|llc|plc|co|corp|company|gmbh|ag|kg|s ?a|sarl|srl|b ?v|pty))+$"
)
#: Runs of letters, whole numbers such as 1.5, and the signs that tell models apart.
_TOKEN = re.compile(r"[^\W\d_]+|\d+(?:[.,/-]\d+)*|[+*#<>=]")
#: In a shorter word, one letter is more often a distinction than a slip.
_SHORTEST_MISTYPED = 5
#: Looking for slips of one letter takes too long in a longer list of names.
_MOST_SPELLCHECKED = 2000


def twins(names: list[str], typos: bool) -> Iterator[tuple[str, str]]:
    """(name, earlier name) for distinct names that differ only in case, punctuation or a `Ltd`.

    With `typos`, also for those that differ by one letter inside a word.
    """
    typos = typos and len(names) <= _MOST_SPELLCHECKED
    first: dict[str, str] = {}
    by_shortening: dict[str, list[str]] = defaultdict(list)
    for name in names:
        tokens = _TOKEN.findall(unicodedata.normalize("NFKC", name).casefold())
        words = _LEGAL_FORMS.sub("", " ".join(tokens))
        core = re.sub(r"(?<!\d) | (?!\d)", "", words) or name
        if core in first:
            yield name, first[core]
            continue
        first[core] = name
        if typos:
            # Two words that are one slip apart become equal when each loses at most one letter.
            forms = [core, *_shortenings(words)]
            alike = (other for form in forms for other in by_shortening[form])
            if meant := next((other for other in alike if _one_slip(core, other)), None):
                yield name, first[meant]
            for form in forms:
                by_shortening[form].append(core)


def _shortenings(words: str) -> Iterator[str]:
    """The name without one inner letter: `weight` and `height` differ on purpose, at an end."""
    for word in re.finditer(rf"[^\W\d]{{{_SHORTEST_MISTYPED},}}", words):
        for i in range(word.start() + 1, word.end() - 1):
            yield (words[:i] + words[i + 1 :]).replace(" ", "")


def _one_slip(name: str, other: str) -> bool:
    """Whether two names with a common shortening differ by one letter, or by a swap of two."""
    if len(name) != len(other):
        return True
    differing = [i for i in range(len(name)) if name[i] != other[i]]
    if len(differing) == 2:
        i, j = differing
        return (name[i], name[j]) == (other[j], other[i])
    return len(differing) == 1
