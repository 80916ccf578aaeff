"""A dict that cannot be edited, for the parts of a problem."""

from typing import Any, NoReturn

_ADVICE = (
    "A problem never changes, so editing this would do nothing. Make a changed copy instead, as in "
    'problem.change("rates", where={"version": "V1", "from_state": 1, "to_state": 0}, rate=0.02).'
)


class Frozen(dict[Any, Any]):
    """Reads like a dict. An edit raises TypeError, with the line that does change a problem."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError(_ADVICE)

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict[Any, Any]]]:
        # A copy is the caller's own, to edit as they like.
        return dict, (dict(self),)
