import gzip
import io
import tarfile
import tracemalloc

import pytest

import riskcore as rc
from riskcore_files.prices.reading import read_volume

TEXT = b"Date,Close,Volume\n2024-01-30,5,0\n2024-01-31,6,70\n"


def test_every_member_of_a_gzip_file_is_read_whatever_its_name(saved_as):
    path = saved_as(gzip.compress(TEXT[:25]) + gzip.compress(TEXT[25:]))
    assert rc.read_prices(path).tolist() == [5, 6]


@pytest.mark.parametrize(
    ("parts", "limit"), [(8, {"bytes": 2**27}), pytest.param(64, {}, marks=pytest.mark.slow)]
)
def test_a_file_that_unpacks_beyond_the_limit_is_refused_in_little_memory(saved_as, parts, limit):
    path = saved_as(gzip.compress(bytes(2**24), 6) * parts + gzip.compress(b"0"))
    message = "more than 128 MiB" if limit else "more than 1 GiB"
    read = rc.read_prices
    tracemalloc.start()
    try:
        with rc.limits(**limit), pytest.raises(rc.InputError, match=message):
            read(path)
        assert tracemalloc.get_traced_memory()[1] < 2**25
    finally:
        tracemalloc.stop()


def test_a_wrong_checksum_a_second_layer_and_a_tar_archive_are_refused(saved_as):
    packed, archive = gzip.compress(TEXT), io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w:gz") as tar:
        tar.add(saved_as(TEXT), "data.csv")
    for content, message in [
        (packed[:-8] + bytes(4) + packed[-4:], "damaged"),
        (gzip.compress(packed), "inside another"),
        (archive.getvalue(), "tar archive"),
    ]:
        with pytest.raises(rc.InputError, match=message):
            rc.read_prices(saved_as(content))


def test_volume_is_never_taken_from_a_column_of_prices(saved_as):
    assert read_volume(saved_as(TEXT)).tolist() == [0, 70]
    assert read_volume(saved_as("Date,Close\n2024-01-30,5\n")) is None
