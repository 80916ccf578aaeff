"""From a list of notebooks to a report folder."""

import sys
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from raplib.base import compiling, locations, machine
from raplib.errors import InputError, unknown, whole
from raplib.solvers import warming

if TYPE_CHECKING:
    from nbformat import NotebookNode

#: The notebooks of `reproduce`, in the order of its pages.
_IN_THE_REPORT = ("[0-9][0-9]_*.ipynb", "diagrams.ipynb", "formulas.ipynb")
#: A notebook's kernel and a worker of its experiments.
_MEGABYTES_EACH = 700


class NotebookError(RuntimeError):
    """Notebooks failed; the report was written all the same.

    Parameters
    ----------
    failures : dict
        The name of each notebook that failed -> its message.
    bad_input : bool, default False
        Whether every failure was an InputError.
    """

    def __init__(self, failures: Mapping[str, str], bad_input: bool = False) -> None:
        super().__init__(failures, bad_input)
        self.failures = dict(failures)
        self.bad_input = bad_input

    def __str__(self) -> str:
        return "\n".join(f"Notebook {name} failed: {why}" for name, why in self.failures.items())


def reproduce(
    out: str | Path = "report",
    *,
    full: bool = False,
    parameters: Mapping[str, Any] | None = None,
    figures: str | Path | None = None,
    progress: bool = True,
    workers: int | None = None,
) -> Path:
    """Run the numbered notebooks, which reproduce the paper, and write their pages.

    The lesson on block diagrams follows them.

    Parameters
    ----------
    out : str or path
        The folder for the pages. Only files that raplib wrote there are replaced.
    full : bool, default False
        Set the parameter `full` in the notebooks that have it.
    parameters : dict, optional
        Each goes to every notebook that declares it. Text is converted to the default's type.
    figures : str or path, optional
        A folder that gets name.png from each cell tagged `figure:name`.
    progress : bool, default True
        Whether to show a bar for each notebook, or in a file a line.
    workers : int, optional
        The cores on which the notebooks run side by side. By default, all that have the memory.

    Returns
    -------
    Path
        Of index.html.

    Raises
    ------
    InputError
        Before anything runs.
    NotebookError
        After everything has run.
    """
    found = [sorted(locations.NOTEBOOKS.glob(pattern)) for pattern in _IN_THE_REPORT]
    names = [path.stem for paths in found for path in paths]
    return render(
        names,
        out,
        full=full,
        parameters=parameters,
        figures=figures,
        progress=progress,
        workers=machine.processes(_MEGABYTES_EACH) if workers is None else workers,
    )


def render(
    names: Iterable[str | Path],
    out: str | Path,
    *,
    full: bool = False,
    parameters: Mapping[str, Any] | None = None,
    figures: str | Path | None = None,
    progress: bool = True,
    workers: int | None = None,
) -> Path:
    """Run notebooks, and write them and their pages to a folder.

    Parameters
    ----------
    names : list of str or path
        raplib's notebooks by name, or paths of .ipynb files. The first becomes index.html.
    out : str or path
        The folder for the pages. Only files that raplib wrote there are replaced.
    full : bool, default False
        Set the parameter `full` in the notebooks that have it.
    parameters : dict, optional
        Each goes to every notebook that declares it. Text is converted to the default's type.
    figures : str or path, optional
        A folder that gets name.png from each cell tagged `figure:name`.
    progress : bool, default True
        Whether to show a bar for each notebook, or in a file a line.
    workers : int, optional
        The cores on which the notebooks run side by side, in the order that their metadata allows.
        By default they take turns, and the first runs last.

    Returns
    -------
    Path
        Of index.html.

    Raises
    ------
    InputError
        Before anything runs.
    NotebookError
        After everything has run.
    """
    # Jupyter's libraries take seconds to load, and Tab after `raplib.` imports this module.
    import nbformat

    from raplib.report import _files, _pages, _parameters, _scheduling

    notebooks = _read([names] if isinstance(names, str | Path) else names)
    _parameters.inject(notebooks, parameters or {}, full)
    if workers is not None:
        workers = whole("workers", workers, low=1)
    tasks = _scheduling.plan(notebooks, workers, full)
    out = Path(out).expanduser()
    figures = None if figures is None else Path(figures).expanduser()
    site = _pages.contents(notebooks)
    _files.prepare(out, [file for page in site.values() for file in (page.html, page.ipynb)])
    if figures is not None:
        _files.prepare_figures(figures, notebooks.values())

    if any(each.metadata.get("raplib", {}).get("compile_first") for each in notebooks.values()):
        # Otherwise one notebook would compile on its one core, while the others wait for it.
        compiling.prepare(warming.REPORT, progress)

    failures = {}
    opening, *others = notebooks
    with (
        tempfile.TemporaryDirectory(prefix="raplib-", ignore_cleanup_errors=True) as scratch,
        closing(
            _scheduling.as_finished(notebooks, tasks, workers, Path(scratch), progress)
        ) as finished,
    ):
        for name, executed, failure in finished:
            if failure:
                failures[name] = failure
                if progress:
                    print(f"{name} failed.", file=sys.stderr)
            page = _pages.page(executed, name, site, failure.message if failure else None)
            _files.write(out, site[name].ipynb, nbformat.writes(executed))
            _files.write(out, site[name].html, page)
            if figures is not None:
                _files.write_figures(figures, executed)
    if failures:
        failed = [name for name in [*others, opening] if name in failures]
        messages = {name: failures[name].message for name in failed}
        raise NotebookError(messages, all(failure.bad_input for failure in failures.values()))
    return out / site[opening].html


def _read(names: Iterable[str | Path]) -> "dict[str, NotebookNode]":
    """Name -> notebook, for raplib's own names and for paths."""
    import nbformat

    ours = {path.stem: path for path in sorted(locations.NOTEBOOKS.glob("*.ipynb"))}
    notebooks: dict[str, NotebookNode] = {}
    for name in names:
        path = ours.get(str(name), Path(name).expanduser())
        if not path.is_file():
            raise unknown("notebook", str(name), ours)
        if path.stem in notebooks or (notebooks and path.stem == "index"):
            raise InputError(f"Two pages would be named {path.stem!r}: rename {path}.")
        try:
            notebooks[path.stem] = nbformat.read(path, as_version=4)
        except (OSError, ValueError, AttributeError, nbformat.ValidationError) as error:
            raise InputError(f"{path} cannot be read as a notebook: {error}") from None
    if not notebooks:
        raise InputError("There are no notebooks to run.")
    return notebooks
