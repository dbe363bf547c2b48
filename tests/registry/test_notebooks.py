"""Running a cell again."""

import sys

import pytest

import riskcore as rc

pytestmark = pytest.mark.usefixtures("isolated_registries")

CELL = """
import attrs, numpy as np, riskcore as rc
SIGMA = {}

@rc.jit
def flat(days):
    return np.full(days + 1, SIGMA)

@rc.models.register
@attrs.frozen
class Flat(rc.ReturnModel):
    name = "flat"
    kernel = staticmethod(flat)
    def filter(self, returns):
        return np.zeros(len(returns) + 1), self.kernel(len(returns))
"""


@pytest.fixture(params=["exec", "ipython"])
def run_cell(request, tmp_path, monkeypatch):
    if request.param == "exec":
        namespace = {}
        yield lambda source: exec(source, namespace)
        return
    from IPython.core import interactiveshell as shells

    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])  # the shell replaces it
    shell = shells.InteractiveShell.instance()
    yield lambda source: shell.run_cell(source).raise_error()
    shells.InteractiveShell.clear_instance()


def test_a_cell_run_again_replaces_its_class_and_old_pipelines_keep_theirs(run_cell, sp500):
    run_cell(CELL.format(0.01))
    old = rc.Pipeline("flat", window=250)
    old.predict(sp500[:250])
    run_cell(CELL.format(0.02))
    for pipeline, sigma in ((old, 0.01), (rc.Pipeline("flat", window=250), 0.02)):
        prediction = pipeline.predict(sp500[:250], levels=[0.99])
        assert prediction.var[0.99] == pytest.approx(2.3263479 * sigma)
        assert (pipeline.name, prediction.record["pipeline"]) == ("flat", "__main__.flat")
        assert not prediction.notices


def test_a_study_does_not_merge_an_old_test_with_its_successor(run_cell):
    cell = "import riskcore as rc\n@rc.backtests.register(question='coverage')\ndef n(s): return {}"
    run_cell(cell.format("s.hits.sum()"))
    old = rc.backtests.create("n")
    run_cell(cell.format("-s.hits.sum()"))
    with pytest.raises(rc.InputError, match="same name"):
        rc.study([old, "n"], replications=10)
