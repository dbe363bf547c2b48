import pytest


@pytest.fixture
def bars(sp500):
    """The S&P 500's high and low on the day of each return."""
    from arch.data import sp500 as source

    return source.load().loc[sp500.index, ["High", "Low"]].rename(columns=str.lower)
