"""The few findings that matter most, as paragraphs of Markdown."""

import pandas as pd

from raplib.paper import _audit_model, _printed
from raplib.paper._comparison import Comparison, is_proven
from raplib.paper._findings import CLOSE, DIFFERS, REPRODUCED
from raplib.paper._long_runs import LongRuns
from raplib.paper._readings import Readings
from raplib.paper._sentences import at_demands, span

#: The usual level of significance.
_LEVEL = 0.05


def verdict(study: Comparison, long: LongRuns, grid: Readings) -> str:
    """Answer whether the MA beats the GA, at each budget and under each reading that was run.

    Parameters
    ----------
    study : Comparison
    long : LongRuns
    grid : Readings

    Returns
    -------
    str
        Markdown: the answer, and a list of its evidence.
    """
    return (
        f"**{grid.conclusion()}**\n\n"
        f"- **With our defaults, at equal generations as in the paper.** {study.verdict()}"
        "\n\n"
        f"- **With our defaults, at equal work.** {study.verdict('evaluations')} {long.verdict()}"
        "\n\n"
        f"- **Under other readings.** {grid.verdict()}\n\n"
        f"- **What moves the cost.** {grid.what_matters()}\n\n"
        f"- **Beside the paper's costs.** {_shortfall(study)}{grid.nearness()} "
        f"{grid.retest_verdict()} Near is not proof of what the authors did."
    )


def _shortfall(study: Comparison) -> str:
    """A sentence on the demands at which the paper's MA beats every run of ours, if it does."""
    ma = study.table().xs("MA", level="method")
    behind = ma.index[ma["paper_best"] < ma["best"]]
    if behind.empty:
        return ""
    return (
        f"At equal generations, the paper's MA beats every run of our default MA "
        f"{at_demands(behind)}, so it may well be the stronger program. "
    )


def main_findings(study: Comparison, long: LongRuns, grid: Readings) -> str:
    """Sum up the audit in five findings.

    Parameters
    ----------
    study : Comparison
    long : LongRuns
    grid : Readings

    Returns
    -------
    str
        A numbered list in Markdown.
    """
    findings = [
        _arithmetic(study),
        _optimality(study),
        f"**Whether the MA beats the GA must be asked of each reading.** {grid.conclusion()} We "
        f"also gave our default GA and MA long runs. {long.verdict()}",
        f"**Table 34's variances are hard to read as those of independent runs.** {study.spread()}",
        _tuning(),
    ]
    return "\n\n".join(f"{number}. {text}" for number, text in enumerate(findings, start=1))


def _arithmetic(study: Comparison) -> str:
    verdicts = [row.verdict for row in _audit_model.findings(study.optima)]
    held, odd = verdicts.count(REPRODUCED), verdicts.count(DIFFERS)
    cells = pd.concat(map(_printed.recompute, _printed.DERIVED_TABLES))["verdict"]
    return (
        "**The model and the regression tables can be rebuilt from the paper.** Of the "
        f"{held + odd} statements on the model, the example and the operators that we can check, "
        f"{held} hold. Of the {len(cells)} cells of the regression tables, "
        f"{(cells == 'agrees').sum()} follow from the printed runs."
    )


def _optimality(study: Comparison) -> str:
    proven = [demand for demand, result in study.optima.items() if is_proven(result)]
    least = study.table().groupby(level="demand")[["paper_best", "optimum"]].min()
    least = least.loc[proven].dropna()
    if least.empty:
        return (
            "**This run cannot say whether the printed designs are optimal.** It proved no optimum "
            "at any of the paper's demands."
        )
    above = least["paper_best"] / least["optimum"] - 1
    if (above < 0).any():
        heading = "A printed cost is lower than our reading of the model allows."
    elif (above <= CLOSE).all():
        heading = "The printed costs are close to optimal."
    else:
        heading = "The printed costs are possible, but not optimal."
    return (
        f"**{heading}** Under our reading of the model, the paper's best costs lie "
        f"{span(above, '.1%')} above the proven optima {at_demands(above.index)}."
    )


def _tuning() -> str:
    sentences = []
    for method in _printed.TUNED_METHODS:
        regression, misfit = _printed.surface(method).anova.loc[["Regression", "Lack-of-Fit"], "p"]
        if regression >= _LEVEL:
            outcome = (
                f"is not significant (p = {regression:.3f}), so its lowest point may owe much "
                "to chance"
            )
        elif misfit < _LEVEL:
            outcome = (
                f"is significant (p = {regression:.3f}), but so is its lack of fit "
                f"(p = {misfit:.3f}), so a quadratic does not describe its runs well"
            )
        else:
            outcome = f"is significant (p = {regression:.3f}), and fits its runs"
        sentences.append(f"The {method.upper()}'s regression {outcome}.")
    return f"**The paper's own tables give its tuning little support.** {' '.join(sentences)}"
