"""A site's tables, as people save them."""

import csv
import re
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tddlib.extensions.networks.site.tables import read_stations, read_users

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CLEAN = "name,x_m,y_m,weight\nJosé,1234.5,-20,1\nNA,0.125,7,2.5\n"
CELLS = [["name", "x_m", "y_m", "weight"], ["José", 1234.5, -20, 1], ["NA", 0.125, 7, 2.5]]


def users(folder, text, saved_as="utf-8", **given):
    (path := folder / "users.csv").write_bytes(text.encode(saved_as))
    return read_users(path, **given)


def workbook(folder, merged=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cells in merged:
            sheet.merge_cells(cells)
    book.save(path := folder / "site.xlsx")
    return path


def test_a_clean_file_is_read_as_it_stands(tmp_path):
    table = users(tmp_path, CLEAN)
    assert table.names.tolist() == ["José", "NA"] and table.weight.tolist() == [1, 2.5]
    assert table.places.tolist() == [1234.5 - 20j, 0.125 + 7j]
    frame = pd.read_csv(tmp_path / "users.csv", keep_default_na=False)
    assert table == read_users(frame) == read_users(frame.set_index("name"))


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        "sep=;\n" + CLEAN.replace(",", " ; "),
        "My site, May\n,,,\n" + CLEAN.replace("\n", "\n,,,\n\n"),
        'Name, "X (m)",Y_M , WEIGHT,notes\nJosé,"1,234.5",−20,,"a, b"\nNA,0.125,7,2.5,\n',
        CLEAN.replace("NA", "# north side,,,\n# south\nNA"),
        'name,x_m,y_m,weight,notes\nJosé,1234.5,-20,1,"roof\n1 Hay St,A,B,C,D" \nNA,0.125,7,2.5,',
        "lat,lon\n48.1,11.5\n" + CLEAN,
        "y_m;x_m;name;weight\n-20;1.234,5;José;1\n7;0,125;NA;2,5\n",
        'name,x_m,y_m,weight\nJosé,"1 234,5",-2e1,1\nNA,"0,125",+7,"2,5"\n',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_spreadsheets_forms_give_the_same_table(tmp_path, text, encoding):
    assert users(tmp_path, text, encoding) == users(tmp_path, CLEAN)


def test_a_guessed_encoding_gets_a_warning_and_a_given_one_is_read(tmp_path):
    with pytest.warns(UserWarning, match="row 2 is not UTF-8.*'José,1234.5"):
        assert users(tmp_path, CLEAN, "cp1252") == users(tmp_path, CLEAN)
    polish = "name,x_m,y_m\r\nA,1,2\r\nŁódź,3,4\r\n"
    with pytest.warns(UserWarning, match="row 3 is not UTF-8.*£ódŸ.*encoding="):
        users(tmp_path, polish, "cp1250")
    for saved_as in ("cp1250", "utf-8", "utf-16"):  # the other table may be Unicode
        assert users(tmp_path, polish, saved_as, encoding="cp1250").names[1] == "Łódź"
    assert users(tmp_path, polish, "utf-16-le", encoding="utf-16-le").names[1] == "Łódź"
    with pytest.raises(ValueError, match="row 3 is not in the encoding utf-8"):
        users(tmp_path, polish, "cp1250", encoding="utf-8")
    with pytest.raises(ValueError, match="encoding = 'polish' is unknown"):
        users(tmp_path, polish, encoding="polish")


@pytest.mark.parametrize(
    ("text", "message", "x"),
    [
        (
            "name,x_m,y_m,height_m\nA,9,4,2\n1900,50,2\n7,8,9",
            "row 3 has 3 cells.*row 4",
            [9, 50, 8],
        ),
        ("name,x_m,y_m,height_m,\nA,9,4,2,\n1900,50,2,\n", "row 3 has 4 cells", [9, 50]),
        ("x_m,y_m\n1.234,5", "row 2: x_m = '1.234' is read as 1.234, but may be 1234", [1.234]),
        ("x_m,y_m\n950,1.5\n1.200,4\n1.450,3", "row 3: .*may be 1200.*row 4", [950, 1.2, 1.45]),
        ("x_m;y_m\n950;1,5\n1,200;4", "row 3: .*may be 1200", [950, 1.2]),
        ('x_m,y_m,name\n1,2,"\n3,4,"\n5,6,C', "row 2 has a quoted cell whose lines", [1, 5]),
        ("1,2\nx_m,y_m\n3,4", "row 1 is above the header", [3]),
    ],
)
def test_what_may_be_misread_gets_one_warning_with_its_row(tmp_path, text, message, x):
    with pytest.warns(UserWarning, match=rf"^users \(.*users.csv\): {message}") as said:
        assert users(tmp_path, text).places.real.tolist() == x
    assert len(said) == 1


def test_three_decimals_of_a_degree_cannot_be_thousands(tmp_path):
    texts = ("lat,lon\n48.137,11.575", "lat;lon\n48,137;11,575", "lat;lon\n48.137;11.575")
    for text in texts:
        assert users(tmp_path, text).origin == pytest.approx((48.137, 11.575))


@pytest.mark.parametrize(
    ("text", "x"),
    [
        ("x_m,y_m\n1.234,5.5", 1.234),
        ("x_m;y_m\n1.234;5,5", 1234),
        ("x_m;y_m\n1,234;5,5", 1.234),
        ('x_m,y_m\n"1,234",5.5', 1234),
    ],
)
def test_the_other_cells_settle_a_mark_before_three_digits(tmp_path, text, x):
    assert users(tmp_path, text).places.real == x


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x_m;y_m\n1.234;5", "row 2: x_m = '1.234' may be 1.234 or 1234"),
        ('x_m,y_m\n"1,234",5', "may be 1.234 or 1234"),
        ("title\nx_m,y_m\n1,2\n\n3,", "row 5: y_m is missing"),
        ("x_m,y_m\n1,5,2,5", "row 2 has 4 cells.*decimal commas"),
        ("x_m,y_m\n1,nan", "row 2: y_m = 'nan' is not a finite number"),
        ("x_m,y_m,weight\n1,2,-1", "weight = '-1' is not between"),
        ("name,x_m,y_m\nAnn,1,2\nann,3,4", "row 3: the name 'ann' is also in row 2"),
        ("name,x_m,y_m\nAnn,1,2\nTotal,1,2", "row 3: 'Total' looks like a total"),
        ('x_m,y_m,name\n1,2,"Ann\n3,4,Bo\n', "quotation mark is left open"),
        ("x_m,y_m,X (m)\n1,2,3", "two columns are called x_m"),
        ('x_m,y_m,name,n\n1,2,"Ann\n3,4,"Bo"\n', "row 2: a quotation mark is left open"),
        ('x_m,y_m,height_m\n1.5,2,"12,000"', "height_m = '12,000' is not between"),
        ("lat,latitude,lon\n1,2,3", "two columns are called latitude"),
        ("lat,lon\n48°8′N,11", "row 2: latitude = .*decimal degrees"),
        ("lat,lon\n139.7,35.7", "latitude = '139.7' is not between -90 and 90"),
        ("Sites\nId;East;North\n1;2;3", r"seems to be \['Id', 'East', 'North'\].*columns="),
        ("x_km,y_km\n1,2", "Multiply kilometres"),
        ("x_m,y_m\n1,\x002", "row 2 holds a zero byte"),
        ("x_m,y_m\n", "no row below"),
        ("PK\x03\x04", "Save it as CSV"),
    ],
)
def test_a_fault_is_refused_with_its_row_and_its_cause(tmp_path, text, message):
    with pytest.raises(ValueError, match=rf"^users \(.*users.csv\): .*{message}"):
        users(tmp_path, text)


def test_a_named_index_of_any_depth_counts_as_columns():
    frame = pd.DataFrame({"name": ["a", "b"], "x_m": [1, 2], "y_m": 3, "azimuth_deg": [10, 20]})
    for names in (["azimuth_deg"], ["name", "azimuth_deg"], list(frame)):
        for drop in (True, False):
            table = read_stations(frame.set_index(names, drop=drop))
            assert table == read_stations(frame) and not table.used_as("")
    assert read_stations(frame.rename_axis("x_m")).used_as("") == ["x_m (index)"]
    labelled = frame.set_index("name").rename_axis(None)
    assert read_stations(labelled).used_as("") == ["index"]
    assert read_stations(labelled, {"index": "name"}) == read_stations(frame)


def test_a_long_frame_keeps_its_rows_numbers():
    frame = pd.DataFrame({"x_m": range(2500), "y_m": 1.0}).set_index("x_m")
    table = read_users(frame.assign(channel=[np.ones(2)] * 2500))
    assert table.places.real.tolist() == list(range(2500)) and table.rows[-1] == 2500


def test_a_column_with_no_name_is_counted_only_if_it_holds_something(tmp_path):
    assert users(tmp_path, ",x_m,y_m,,#\n7,1,2,,\n").used_as("") == ["column 1", "#"]


def test_reading_stops_at_the_limit(tmp_path):
    broken = "x" * (csv.field_size_limit() + 1)
    with pytest.raises(ValueError, match="more than 4,096 rows"):
        users(tmp_path, "x_m,y_m\n" + "1,2\n" * 4097 + broken)
    assert len(users(tmp_path, "x_m,y_m\n" + "1,2\n,\n" * 4096)) == 4096


def test_a_long_workbook_is_refused_before_it_is_opened(tmp_path, monkeypatch):
    assert len(read_stations(workbook(tmp_path, a=[["x_m", "y_m"], *[[1, 2]] * 256]))) == 256
    path = workbook(tmp_path, a=[["x_m", "y_m"], *[[1, 2]] * 400])
    monkeypatch.delattr(openpyxl, "load_workbook")
    with pytest.raises(ValueError, match="more than 256 rows"):
        read_stations(path)


def test_a_workbook_gives_the_same_table(tmp_path):
    path = workbook(tmp_path, notes=[["Made in May"]], people=[["My site"], [], *CELLS])
    assert read_users(path) == users(tmp_path, CLEAN) and read_users(path).rows.tolist() == [4, 5]


def test_one_workbook_may_hold_both_tables_if_its_sheets_say_which(tmp_path):
    masts = [["x_m", "y_m"], [5, 6]]
    path = workbook(tmp_path, Stations=masts, Users=CELLS)
    assert (len(read_stations(path)), len(read_users(path))) == (1, 2)
    with pytest.raises(ValueError, match="'May' and 'June' both hold positions.*'users'"):
        read_users(workbook(tmp_path, May=masts, June=CELLS))


def test_cells_merged_down_a_column_share_their_value(tmp_path):
    rows = [["x_m", "y_m", "height_m"], [1, 2, 40], [3, 4], [5, 6]]
    assert read_stations(workbook(tmp_path, ["C2:C3"], a=rows)).height_m.tolist() == [40, 40, 25]


def test_a_formula_gives_its_saved_value_and_never_the_default(tmp_path):
    path = workbook(tmp_path, a=[["x_m", "y_m", "height_m"], [1, 2, "=6*7"]])
    with pytest.raises(ValueError, match="row 2: height_m = '=no saved value in C2'"):
        read_stations(path)
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(saved := tmp_path / "b.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"</f><v ?(/>|></v>)", b"</f><v>42</v>", old.read(name)))
    assert read_stations(saved).height_m == 42


def test_a_missing_openpyxl_is_named(tmp_path, monkeypatch):
    path = workbook(tmp_path, a=CELLS)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ValueError, match="pip install openpyxl"):
        read_users(path)


def test_pilot_groups_may_have_any_labels_but_no_gaps():
    def groups(*labels):
        return read_stations(pd.DataFrame({"x_m": 0, "y_m": 0, "pilot_group": labels})).pilot_group

    assert groups("B", "a", "b").tolist() == [1, 0, 1] and groups(2.0, "2", 5).tolist() == [2, 2, 5]
    with pytest.raises(ValueError, match="row 2: pilot_group is missing"):
        groups(1, None)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(ValueError, match="nowhere.csv.: there is no such file"):
        read_stations(tmp_path / "nowhere.csv")
