import importlib

import pandas as pd
import pytest

from riskcore_cli.commands.demo_data import load


@pytest.mark.parametrize("name", ["sp500", "nasdaq", "vix"])
def test_a_series_is_the_one_that_arch_loads(name):
    expected = importlib.import_module(f"arch.data.{name}").load()
    pd.testing.assert_frame_equal(load(name), expected, check_exact=True)
