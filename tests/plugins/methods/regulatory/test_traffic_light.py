import pytest


@pytest.mark.parametrize(
    ("hits", "zone", "status", "multiplier", "frtb"),
    [
        (0, "green", "pass", 3.00, 1.50),
        (4, "green", "pass", 3.00, 1.50),
        (5, "amber", "warning", 3.40, 1.70),
        (6, "amber", "warning", 3.50, 1.76),
        (7, "amber", "warning", 3.65, 1.83),
        (8, "amber", "warning", 3.75, 1.88),
        (9, "amber", "warning", 3.85, 1.92),
        (10, "red", "reject", 4.00, 2.00),
        (250, "red", "reject", 4.00, 2.00),
    ],
)
def test_a_year_at_99_follows_the_basel_table(
    with_hits, row_of, hits, zone, status, multiplier, frtb
):
    row = row_of(with_hits(250, range(hits)), "traffic_light")
    assert (row.method, row.status, row.details["zone"]) == ("rule", status, zone)
    assert (row.details["multiplier"], row.details["frtb_multiplier"]) == (multiplier, frtb)


@pytest.mark.parametrize(("hits", "zone"), [(8, "green"), (9, "amber"), (14, "amber"), (15, "red")])
def test_other_lengths_have_binomial_zones_and_no_multiplier(with_hits, row_of, hits, zone):
    details = row_of(with_hits(500, range(hits)), "traffic_light").details
    assert details["zone"] == zone
    assert "multiplier" not in details


def test_no_exception_in_a_few_days_is_green(with_hits, row_of):
    assert row_of(with_hits(3, []), "traffic_light").details["zone"] == "green"


def test_a_window_counts_only_the_last_days(with_hits, row_of):
    forecasts = with_hits(400, [*range(20), 149, 150, 399])
    assert row_of(forecasts, "traffic_light(window=250)").details["exceptions"] == 2
    assert row_of(forecasts, "traffic_light(window=500)").status == "undefined"


@pytest.mark.parametrize(
    ("hits", "zones", "status"),
    [
        (range(1490, 1500), ("green", "red"), "reject"),
        (range(1495, 1500), ("green", "amber"), "warning"),
        (range(40), ("red", "green"), "reject"),
        (range(10), ("green", "green"), "pass"),
    ],
)
def test_the_worse_of_all_days_and_the_latest_250_decides(with_hits, row_of, hits, zones, status):
    row = row_of(with_hits(1500, hits), "traffic_light")
    assert ((row.details["zone"], row.details["latest_zone"]), row.status) == (zones, status)
