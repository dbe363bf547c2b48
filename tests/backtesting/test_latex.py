"""A study as a LaTeX table."""

import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

import riskcore as rc

AWKWARD = r"""[a]_b & 5% $#{}~^\ <c> | "d" --e"""


def study_of(tests, lengths=(250, 1000), processes=("bernoulli(p=0.02)",)):
    rows = [
        (test, process, n, 0.99, n / 1e4 if at or n > 250 else float("nan"), 0.002, at / 10)
        for process in processes
        for n in lengths
        for at, test in enumerate(tests)
    ]
    columns = ["test", "process", "n", "level", "rejection_rate", "standard_error", "undefined"]
    record = {"p_values": "finite_sample", "significance": 0.05, "replications": 2000}
    return rc.Study((), record, pd.DataFrame(rows, columns=columns), {}, {})


def test_tests_run_down_and_lengths_across():
    assert study_of(["kupiec", "es_z2"]).to_latex(label="tab:a_b").splitlines() == [
        r"\begin{table}",
        r"\centering",
        r"\caption{Rejection rates: 2,000 replications, finite-sample p-values, 5\% significance. "
        r"Standard errors are at most 0.0020. Undefined, and so not rejecting, at most: "
        r"es\_z2 10\%.}",
        r"\label{tab:a_b}",
        r"\smallskip",
        r"\begin{tabular}{lrr}",
        r"\toprule",
        r"Test & $n = 250$ & $n = 1{,}000$ \\",
        r"\midrule",
        r"\multicolumn{3}{l}{\emph{bernoulli(p=0.02), at 99\%}} \\",
        r"kupiec & -- & 0.100 \\",
        r"es\_z2 & 0.025 & 0.100 \\",
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]


def test_a_large_study_is_continued_and_loses_no_rate():
    lengths = range(300, 1100, 100)
    source = study_of([f"t{i}" for i in range(40)], lengths, "ab").to_latex(label="one")
    assert [source.count(f"& {n / 1e4:.3f}") for n in lengths] == [80] * 8
    assert max(table.count("\\\\\n") for table in source.split(r"\end{table}")) <= 37
    assert source.count(r"\label") == 1


def test_a_label_that_is_no_key_is_refused():
    with pytest.raises(rc.InputError, match="letters, digits"):
        study_of(["kupiec"]).to_latex(label=r"a}\b")


def test_the_command_writes_the_table_of_its_result(cli):
    assert cli("study", "-t", "kupiec", "--replications", 50, "--latex", "size.tex").code == 0
    assert Path("size.tex").read_text() == rc.study("kupiec", replications=50).to_latex()


@pytest.mark.slow
@pytest.mark.skipif(not all(map(shutil.which, ("pdflatex", "pdftotext"))), reason="needs TeX")
def test_latex_compiles_it_and_prints_names_as_they_are(tmp_path):
    copulas = rc.copula_study("cvm", "normal", "frank", 20, [0.2, 0.4], 5, n_boot=19)
    large = study_of([AWKWARD, "*star", *(f"t{i}" for i in range(40))], range(300, 1100, 100))
    tables = large.to_latex(caption=AWKWARD) + copulas.to_latex()
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "paper.tex").write_text(f"{start}\n{tables}\\end{{document}}\n")
    run = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "paper.tex"]
    log = subprocess.run(run, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert "too large" not in log
    run = ["pdftotext", "-layout", "paper.pdf", "-"]
    text = subprocess.run(run, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    for words in ("& 5% $#{}", '<c> | "d" --e', "*star", "null normal, truth frank, tau 0.4"):
        assert words in text
