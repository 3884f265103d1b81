"""Files of values by group."""

import io
from pathlib import Path

import openpyxl
import pytest

from nsfdcli.formats.arrays import Side, read_array
from nsfdcli.formats.tables.grids import grids_of
from nsfdcli.spec.errors import SpecError

AGE, PLACE = Side("age", ("0-17", "adult", "65+")), Side("place", ("north", "south"))
MATRIX = [[8.5, 3, 0], [2, 6, 1.5], [0, 2, 3]]


def read(content, *sides, name="c.csv"):
    content = content if isinstance(content, bytes) else content.encode()
    return read_array(grids_of(content, Path(name), None, ()), sides or [AGE], False).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "8.5,3,0\n2,6,1.5\n0,2,3",
        "8.5 3 0\n2 6 1.5\n0 2 3\n\n",
        "Contacts a day\n\n8,5;3;0\r\n2;6;1,5\r\n0;2;3\r\n",
        ",0,1,2\n0,8.5,3,0\n1,2,6,1.5\n2,0,2,3",
        '"","V1","V2","V3"\n"1",8.5,3,0\n"2",2,6,1.5\n"3",0,2,3',
        "0-17 adult 65+\n0-17 8.5 3 0\nadult 2 6 1.5\n65+ 0 2 3",
        "age,65+,0-17,adult\nadult,1.5,2,6\n65+,3,0,2\n0-17,0,8.5,3",
        "65+,0-17,adult\n3,0,2\n0,8.5,3\n1.5,2,6",
        "X0.17,adult,X65.\n8.5,3,0\n2,6,1.5\n0,2,3",
        '"[0,18)","[18,65)","65+"\n8.5,3,0\n2,6,1.5\n0,2,3',
        ",to,from,n\n1,0-17,0-17,8.5\n2,adult,0-17,3\n3,0-17,adult,2\n4,adult,adult,6\n"
        "5,65+,adult,1.5\n6,adult,65+,2\n7,65+,65+,3",
        "65+,3,0,2\n0-17,0,8.5,3\nadult,1.5,2,6",
        "65+,adult,0-17,\n0,3,8.5,0-17\n1.5,6,2,adult\n3,2,0,65+",
        "65+,adult,0-17,age\n0,3,8.5,0-17\n1.5,6,2,adult\n3,2,0,65+",
        "from,to,n\n0-17,0-17,8.5\n0-17,adult,3\nadult,0-17,2\nadult,adult,6\nadult,65+,1.5\n"
        "65+,adult,2\n65+,65+,3",
    ],
)
def test_forms_of_one_matrix(text):
    assert read(text) == MATRIX


@pytest.mark.parametrize(
    "text",
    [
        "5\n6\n7",
        "5,6,7",
        "people\n5\n6\n7",
        ",0\n0,5\n1,6\n2,7",
        "age,people\n65+,7\n0-17,5\nadult,6",
        ",0\n2,7\n0,5\n1,6",
        '"","age","people"\n"1","65+",7\n"2","0-17",5\n"3","adult",6',
        "people,age\n7,65+\n5,0-17\n6,adult",
        "adult,65+,0-17\n6,7,5",
    ],
)
def test_forms_of_one_list(text):
    assert read(text) == [5, 6, 7]


def test_a_table_over_two_axes_and_a_workbook():
    table = [[1, 2], [3, 4], [5, 6]]
    assert read(",south,north\n0-17,2,1\nadult,4,3\n65+,6,5", AGE, PLACE) == table
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in MATRIX:
        book.active.append(row)
    book.save(saved)
    assert read(saved.getvalue(), name="c.xlsx") == MATRIX


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("1,2\n3,4", "2 rows and 2 columns, but age has 3 groups"),
        ("5\n6\n7\n8", "4 rows and 1 columns"),
        ("1,2,3\n4,-5,6\n7,8,9", "row 2: '-5' in 'column 2' is negative"),
        ("1,2,3\n4,,6\n7,8,9", "row 2: column 2 is empty"),
        ("0-17,5\nadlt,6\n65+,7", "row 2: 'adlt' in column 1 is not a label of age"),
        ("0-17,5\n65+,6\n65+,7", "row 3: '65+' in column 1 is given twice"),
        ("", "the file is empty"),
    ],
)
def test_a_fault_names_the_file_and_the_cell(text, said):
    with pytest.raises(SpecError) as caught:
        read(text)
    assert "c.csv" in str(caught.value) and said in str(caught.value)
