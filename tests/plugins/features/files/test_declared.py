"""Units, signs and levels in the headers of P&L files, and columns that are left empty."""

import pytest

import riskcore as rc


@pytest.fixture
def read(saved_as):
    def of(header, *rows, level=0.99, **keywords):
        text = "\n".join([header, *(rows or ("1;2", "-3;2"))]) + "\n"
        return rc.read_forecasts(saved_as(text), level, **keywords)

    return of


def said(forecasts):
    return " ".join(forecasts.notices)


@pytest.mark.parametrize(
    ("header", "level"),
    [
        ("VaR 99 %", 0.99),
        ("VaR 97,5%", 0.975),
        ("VaR (97,5 %)", 0.975),
        ("Wartość zagrożona 99%", 0.99),
        ("Wartość narażona na ryzyko 95%", 0.95),
        ("Value-at-Risk 99\u00a0%", 0.99),
        ("Valeur à risque à 99 %", 0.99),
        ("Valor en riesgo al 95%", 0.95),
        ("VaR 99% (000s)", 0.99),
        ("VaR 99% 1d ($m)", 0.99),
        ("VaR_99_kEUR", 0.99),
        ("VaR 1% (%)", 0.99),
    ],
)
def test_the_level_is_read_from_the_header_and_stated(read, header, level):
    forecasts = read(f"PnL;{header}", level=None)
    assert forecasts.levels == (level,)
    assert f"at {100 * level:g}% (--var-column, --level)" in said(forecasts)


@pytest.mark.parametrize(
    ("header", "differ"),
    [
        ("PnL (000s);VaR ('000)", False),
        ("PnL ($m);VaR (USD millions)", False),
        ("Wynik (tys. zł);Wartość zagrożona (w tys. PLN)", False),
        ("GuV in TEUR;VaR k€", False),
        ("Return %;VaR%", False),
        ("PnL (USD);Valeur à risque", False),
        ("PnL;VaR 99 %", False),
        ("PnL ($m);VaR (000s)", True),
        ("PnL;VaR (000s)", True),
        ("Return;VaR %", True),
        ("PnL (EUR);Valor en riesgo (USD)", True),
    ],
)
def test_declared_units_are_compared_and_never_converted(read, header, differ):
    forecasts = read(header)
    assert ("declare different units" in said(forecasts)) == differ
    assert (forecasts.returns.tolist(), forecasts.var[0.99].tolist()) == ([1, -3], [2, 2])


def test_percent_signs_in_one_column_only_are_noticed(read):
    assert "different units" in said(read("Return %;VaR %", "1%;2", "-3%;2"))
    assert "different units" not in said(read("Return;VaR %", "0.01;2%", "-0.03;2%"))


@pytest.mark.parametrize(
    "name",
    [
        *("Loss", "LOSSES", "Daily loss ($m)", "desk_a_loss", "DeskLoss", "dailyloss", "Loss 1d"),
        *("Strata", "Strata rzeczywista", "Pérdida", "Perdida real", "Pérdidas diarias (EUR)"),
        *("Tagesverlust", "Realisierte Verluste", "Perte constatée", "PnL (loss positive)"),
    ],
)
def test_a_column_of_losses_is_turned_into_pnl(read, name):
    forecasts = read(f"{name};VaR", returns_column="1")
    assert forecasts.returns.tolist() == [-1, 3]
    assert "--pnl-positive gain" in said(forecasts)
    assert read(f"{name};VaR", returns_column="1", pnl_positive="gain").returns.tolist() == [1, -3]


@pytest.mark.parametrize(
    ("name", "told"),
    [
        *((name, False) for name in ("Profit/Loss", "Gain (loss)", "Profit and loss", "P&L")),
        *((name, False) for name in ("Gewinn/Verlust", "Zyski i straty", "Bénéfice ou perte")),
        *((name, False) for name in ("Pérdidas y ganancias", "Net income (loss)", "Glossop")),
        *((name, False) for name in ("Strategy", "Loss (negative)", "Gain (+) Loss (-)")),
        *((name, True) for name in ("Stop-loss return", "PnL after credit losses")),
    ],
)
def test_other_headers_that_mention_loss_keep_their_sign(read, name, told):
    forecasts = read(f"{name};VaR", returns_column="1")
    assert forecasts.returns.tolist() == [1, -3]
    assert ("--pnl-positive loss" in said(forecasts)) == told


def test_pnl_positive_turns_every_pnl_of_every_desk(read):
    book = read("Desk;PnL;HPL;VaR", "a;1;4;2", "b;-3;5;2", by="Desk", pnl_positive="loss")
    assert [(d.returns[0], d.extras["hypothetical"][0]) for d in book.values()] == [
        (-1, -4),
        (3, -5),
    ]


def test_var_positive_overrides_the_sign_rule(read):
    rows = ("PnL;VaR", "1;-2", "-3;-2")
    assert "flipped (--var-positive)" in said(read(*rows))
    assert read(*rows, var_positive="loss").var[0.99].tolist() == [-2, -2]
    with pytest.raises(rc.InputError, match="--var-positive"):
        read(*rows, "1;1")
    assert read(*rows, "1;1", var_positive="gain").var[0.99].tolist() == [2, 2, -1]


@pytest.mark.parametrize("name", ["HPL", "RTPL", "ES", "ES 95", "PIT", "sigma"])
@pytest.mark.parametrize("cell", ["", "#N/A"])
def test_an_empty_optional_column_is_left_out(read, name, cell):
    forecasts = read(f"PnL;{name};VaR 99", f"1;{cell};2", f"-3;{cell};2")
    assert list(forecasts.to_frame()) == ["return", "var_0.99"]
    assert f'Left out, for holding no values: "{name}".' in forecasts.notices


@pytest.mark.parametrize("step", [1, -1])
def test_tomorrows_var_without_pnl_is_explained(read, step):
    rows = ["2024-01-02;1;2", "2024-01-03;-3;2", "2024-01-04;;2"][::step]
    with pytest.raises(rc.InputError, match="not known yet, pass --missing drop"):
        read("Date;PnL;VaR", *rows)
    assert len(read("Date;PnL;VaR", *rows, missing="drop")) == 2


@pytest.mark.parametrize(
    "header",
    [
        "PnL 10d;VaR 99% 10d",
        "10-day P&L;10-day VaR 99%",
        "pnl_10d;var_99_10d",
        "PnL10D;VaR10d_0.99",
        "Ten-day PnL ($m);VaR (99%, 10 days) ($m)",
        "Wynik 10-dniowy;VaR 99% 10 dni",
        "GuV 10 Tage;VaR 10T 99%",
        "Résultat 10 jours;VaR 99 % 10j",
        "PnL;VaR 1% 10 días",
    ],
)
def test_days_in_a_header_are_no_level_and_ask_for_the_horizon(read, header):
    forecasts = read(header, level=None)
    assert (forecasts.levels, forecasts.horizon) == ((0.99,), 1)
    assert "--horizon 10" in said(forecasts)
    told = read(header, level=None, horizon=10)
    assert told.horizon == 10
    assert "--horizon" not in said(told)


@pytest.mark.parametrize(("horizon", "row"), [(None, [1, 2, 3]), (1, [1, 2, 3]), (10, [4, 5, 6])])
def test_the_horizon_picks_among_columns(read, horizon, row):
    header = "PnL;VaR 99 1d;ES 99;PnL 10d;VaR 99 10d;ES 99 10d"
    assert read(header, "1;2;3;4;5;6", horizon=horizon).to_frame().iloc[0].tolist() == row


def test_every_desk_has_the_horizon_and_the_confirmed_sign(read):
    stated = {"horizon": 10, "pnl_positive": "gain"}
    long = read("Desk;PnL;VaR", "a;1;2", "b;-3;2", by="Desk", **stated)
    wide = read("a PnL 10d;a VaR 10d;b PnL 10d;b VaR 10d", "1;2;-3;2", by="header", **stated)
    for book in (long, wide):
        found = [(name, d.horizon, d.record["pnl_positive"]) for name, d in book.items()]
        assert found == [("a", 10, "gain"), ("b", 10, "gain")]


def test_a_saved_file_keeps_its_own_horizon(read, tmp_path):
    read("PnL;VaR", horizon=10).to_file(path := tmp_path / "saved.csv")
    assert rc.read_forecasts(path).horizon == rc.read_forecasts(path, horizon=10).horizon == 10
    with pytest.raises(rc.InputError, match="Leave out --horizon"):
        rc.read_forecasts(path, horizon=5)


@pytest.mark.parametrize(("name", "cell", "positive"), [("PnL", 1, "loss"), ("Loss", -1, "gain")])
def test_pnl_without_a_loss_needs_its_sign_confirmed(read, name, cell, positive):
    rows = (f"{name};VaR", *[f"{cell};2", f"{3 * cell};2"] * 10)
    assert len(read(*rows[:-1], returns_column=name)) == 19
    with pytest.raises(rc.InputError, match=f"no loss in 20 days.*--pnl-positive {positive}"):
        read(*rows, returns_column=name)
    assert read(*rows, returns_column=name, pnl_positive=positive).hits[0.99].sum() == 10


def test_unsigned_pnl_of_any_kind_costs_its_desk_only(read):
    rows = ("Desk;PnL;HPL;VaR", *["a;-1;1;2", "a;-1;2;2", "b;-1;-1;2"] * 10)
    book = read(*rows, by="Desk")
    assert list(book) == ["b"]
    assert '"HPL" has no loss' in book.failed["a"]
    assert list(read(*rows, by="Desk", pnl_positive="gain")) == ["a", "b"]


@pytest.mark.parametrize("header", ["alpha(1%);alpha(5%);realized", "alpha.1..;alpha.5..;actual"])
def test_a_roll_of_rugarch_is_read_at_all_its_levels(read, header):
    roll = read(f";{header}", "2024-01-02;-3;-2;-2.5", "2024-01-03;-3;-2;-4", level=None)
    assert {level: hits.sum() for level, hits in roll.hits.items()} == {0.95: 2, 0.99: 1}


def test_a_level_that_rugarch_may_have_rounded_is_questioned(read):
    assert "rename it alpha(2.5%)" in said(read("realized;alpha(3%)", level=None))
    assert read("realized;alpha(2.5%)", level=None).levels == (0.975,)


def test_realized_beside_a_pnl_is_not_the_pnl(read):
    assert read("Realized;PnL;VaR", "7;1;2").returns.tolist() == [1]
