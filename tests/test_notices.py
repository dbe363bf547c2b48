import pickle

from riskcore.notices import Notice, code_of, merged


def test_a_notice_keeps_its_code_on_the_way_to_a_worker():
    notice = pickle.loads(pickle.dumps(Notice("Too short.", "short")))
    assert (notice, code_of(notice), code_of("Plain.")) == ("Too short.", "short", "")


def test_a_shared_notice_is_said_once_with_its_series():
    notices = {"a": ["Gap.", "Jump."], "b": ["Gap.", "Jump."], "c": ["Gap.", "Gap."]}
    assert merged(notices) == ["All series: Gap.", '"a", "b": Jump.']
    assert merged(notices, everyone="")[0] == "Gap."


def test_many_notices_of_one_kind_become_an_example():
    notices = {n: [f"Dropped {n} rows.", Notice("x" * n, "coded")] for n in range(1, 31)}
    assert merged(notices) == [
        'All series: For example "1": Dropped 1 rows.',
        'All series: For example "1": x',
    ]
