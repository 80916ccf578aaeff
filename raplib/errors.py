"""The one error that bad input raises."""


class InputError(ValueError):
    """Something is wrong with the user's tables or arguments; `faults` lists each cause."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        if len(self.faults) == 1:
            return self.faults[0]
        return "\n".join([f"{len(self.faults)} things to fix:", *(f"- {f}" for f in self.faults)])

    def _render_traceback_(self) -> list[str]:
        """IPython shows this in place of a traceback through raplib's source."""
        return [f"InputError: {self}"]
