"""Tables that are packed with gzip or zip."""

import gzip

import pytest

import distprob as dp
from tests.files.reading import CLEAN, load, read
from tests.files.writers import zipped


def test_gzip_is_unpacked():
    assert read(gzip.compress(b"u,y\n1.5,10\n-2,20.5\n3.25,30\n")) == CLEAN


def test_a_zip_of_two_tables_names_them():
    with pytest.raises(dp.InputError, match=r"a\.csv, b\.csv"):
        load(zipped({"a.csv": "1,2", "b.csv": "3,4"}))
