"""Encodings, and the padding that storage adds to text."""

import pytest

import distprob as dp
from distprob.files.reader import Contents
from tests.files.reading import csv, load, pairs


def test_the_code_page_is_the_one_that_has_the_name_asked_for():
    raw = "ток,сила\n1,2\n3,4\n".encode("cp1251")
    assert dp.build_problem(Contents("f", raw), target="СИЛА", bound=1).parameters == ("ток",)


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1251", ["Время", "Температура"]),
        ("cp1251", ["ток", "сила"]),
        ("gbk", ["时间", "温度"]),
        ("gbk", ["压力", "流量"]),
        ("cp932", ["時間", "温度"]),
        ("cp932", ["センサ", "電圧"]),
        ("cp1252", ["Größe", "T °C"]),
    ],
)
def test_a_guessed_encoding_is_reported(page, names):
    raw = csv([names, (1, 2), (3, 4)]).encode(page)
    table = load(raw)
    assert [column.name for column in table.columns] == names and page in table.notes[0].message
    assert not load(raw, encoding=page).notes


@pytest.mark.parametrize("mark", ["utf-8", "utf-8-sig"])
def test_a_stray_byte_leaves_utf8_names_whole(mark):
    table = load("T °C,y,note\n1,2,a\n3,4,".encode(mark) + b"\xff\n")
    assert table.columns[0].name == "T °C" and not table.notes


@pytest.mark.parametrize(("page", "padding"), [("utf-16-le", b"\0"), ("ascii", b"\xff")])
def test_padding_at_the_end(page, padding):
    assert pairs(load("x,y\n1,2\n3,4\n".encode(page) + padding * 511)) == [(1, 2), (3, 4)]
