import base64
import html
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from scipy import stats

import riskcore as rc
from riskcore.forecasting import charts as forecast_charts

NAME = "<script>alert(1)</script> & $x^$"

# Measures the page from a frame around it, since the page itself allows no script.
PROBE = """<iframe src="report.html" style="width: 700px" onload="
  const page = this.contentDocument, root = page.documentElement;
  const out = document.createElement('pre');
  out.textContent = JSON.stringify({
    images: page.images.length,
    drawn: [...page.images].filter(image => image.naturalWidth).length,
    overflow: root.scrollWidth - root.clientWidth,
    scripts: page.scripts.length,
    subject: page.querySelector('header p').textContent});
  document.body.append(out)"></iframe>"""


@pytest.fixture(scope="module")
def report(reference):
    return rc.backtest(reference._replace(name=NAME), n_sims=999)


@pytest.fixture(scope="module")
def page(report):
    return report.to_html()


@pytest.mark.slow
@pytest.mark.size
def test_the_page_opens_with_the_conclusion_and_ends_with_the_record(page):
    marks = ["The 95% forecasts are rejected", "<img", "christoffersen_ind</td>", "To repeat this"]
    positions = [page.index(mark) for mark in marks]
    assert positions == sorted(positions)
    record = page[positions[-1] :]
    assert all(fact in record for fact in ("seed", "riskcore_backtests.kupiec", np.__version__))


def test_the_charts_show_returns_cumulative_hits_and_the_pit(page):
    svg = base64.b64decode(re.search(r'base64,([^"]+)', page)[1]).decode()
    assert all(
        title in svg for title in ("against the 95% forecasts", "Cumulative hits", "PIT histogram")
    )


def test_the_marked_points_are_the_hits(reference):
    marks = forecast_charts.history(reference, 0.99).figure.axes[0].lines[-1]
    assert list(marks.get_ydata()) == list(reference.returns[reference.hits[0.99]])


def test_the_band_is_the_binomial_one():
    days = np.array([1, 10, 250, 367, 368, 4030])
    expected = [stats.binom.ppf(q, days, 0.01) for q in (0.025, 0.975)]
    assert np.array_equal(forecast_charts._binomial_band(days, 0.01), expected)


def test_the_page_needs_nothing_outside_it_and_names_stay_text(page, report):
    assert all(
        link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="(.*?)"', page)
    )
    assert "<script" not in page + report._repr_html_()


@pytest.mark.slow
@pytest.mark.size
def test_the_same_result_gives_the_same_file(report, page, tmp_path):
    report.to_html(tmp_path / "report.html")
    assert (tmp_path / "report.html").read_text(encoding="utf-8") == page


def test_forecasts_and_predictions_have_pages_too(sp500):
    forecasts = rc.Pipeline("ewma").forecast(sp500.to_numpy()[:1100])
    for result in (forecasts, forecasts.prediction):
        assert f"{forecasts.prediction.var[0.99]:.4g}" in result.to_html()
        assert "Forecast for the day after the last" in result._repr_html_()


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on PATH")
@pytest.mark.end_to_end
def test_chromium_draws_every_chart_without_overflow_and_prints(page, tmp_path):
    (tmp_path / "report.html").write_text(page, encoding="utf-8")
    (tmp_path / "probe.html").write_text(PROBE)
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync allow-file-access-from-files"
    flags += " no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
    browser = [
        "chromium",
        *(f"--{f}" for f in flags.split()),
        f"--user-data-dir={tmp_path}/profile",
    ]

    def run(action, name):
        command = [*browser, action, (tmp_path / name).as_uri()]
        return subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)

    measures = json.loads(
        html.unescape(re.search("<pre>(.*)</pre>", run("--dump-dom", "probe.html").stdout)[1])
    )
    assert measures["drawn"] == measures["images"] >= 2
    assert (measures["overflow"], measures["scripts"]) == (0, 0)
    assert measures["subject"].startswith(NAME)
    run(f"--print-to-pdf={tmp_path}/report.pdf", "report.html")
    assert 2 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "report.pdf").read_bytes())) <= 8
