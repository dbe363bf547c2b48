from riskcore_cli.plugins.description import strays


def test_an_entry_point_in_a_misspelt_group_is_reported(tmp_path, monkeypatch):
    before = strays()
    record = tmp_path / "slip-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: slip\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text(
        "[riskcore.backtest]\nlost = slip:Lost\n[riskcore.backtests]\nfound = slip:Found\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    (notice,) = set(strays()) - set(before)
    assert notice.startswith('"lost" of slip 1.0 is ignored')
    assert "riskcore.backtests" in notice
