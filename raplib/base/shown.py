"""Lets an object print well and show itself in a notebook, without knowing how."""


class Shown:
    """Hands printing and display to `raplib.display.views`, which has a view for each subclass."""

    def __repr__(self) -> str:
        from raplib.display import views

        return views.as_text(self)

    def _repr_html_(self) -> str:
        from raplib.display import views

        return views.as_html(self)
