"""Tables and figures for a paper."""

import io
import shutil
import subprocess

import pandas as pd
import pytest

import raplib
from raplib import experiments, paper, to_latex

NAMES = [r"\input{x}", "50% & $5_a #1", "[a] *b", "x^2 ~ <y> | --z", "λ ≤ 2 × µ − 1", "Süd\n`é'"]


@pytest.fixture(scope="module")
def result():
    return raplib.solve("starter")


def test_headings_are_words_and_digits_are_few():
    table = pd.DataFrame(
        {
            "cpu_time": [0.012345678, 3.5e-7],
            "lower_bound": [1234.569, None],
            "availability": [0.99999912345, 0.9],
            "p_holm": [2e-9, 0.04321],
            "evaluations": [12000, 7],
            "My Own": [-1.5, True],
        },
        index=pd.Index(["a_b", "c"], name="method"),
    )
    assert to_latex(table).splitlines()[:-2] == [
        r"\begin{tabular}{lrrrrrr}",
        r"\toprule",
        r"Method & CPU time (s) & Lower bound & Availability & p (Holm) & Evaluations & My Own \\",
        r"\midrule",
        r"a\_b & 0.01235 & 1,234.56 & 0.999999123 & \textless{}0.001 & 12,000 & $-$1.50 \\",
        r"c & 3.5$\times 10^{-7}$ &  & 0.9 & 0.043 & 7 & yes \\",
    ]


def test_a_result_gives_its_cost_and_its_order(result):
    text = to_latex(result, caption="Best")
    assert "optimal & 10,682.44" in text and "Northside" in text and r"\caption{Best}" in text
    with pytest.raises(raplib.InputError, match="not a list"):
        to_latex([1])


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex, with booktabs")
def test_everything_compiles(result, tmp_path):
    runs = experiments.replicate("starter", ["ga", "ma"], 3, generations=1, workers=1)
    summary = experiments.summary(runs.runs)
    subjects = [result, result.evaluation, result.design, runs, summary, summary.best, summary.T]
    subjects += [experiments.compare(runs.runs), paper.surface("ga").anova, summary.style]
    subjects += [pd.concat({"a&": summary, "b": summary}, axis=1), pd.DataFrame(0, NAMES, NAMES)]
    body = "".join(to_latex(subject, label=f"t{i}") for i, subject in enumerate(subjects))
    opening = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "a.tex").write_text(opening + body + r"\end{document}", "utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "a.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stdout[-600:]


def test_a_saved_pdf_has_no_type_3_font(result):
    pdf = io.BytesIO()
    result.plot().savefig(pdf, format="pdf")
    assert b"/Type3" not in pdf.getvalue() and b"/FontFile2" in pdf.getvalue()
