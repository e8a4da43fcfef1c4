"""A site's tables, as people save them."""

import pandas as pd
import pytest

from tddlib.extensions.networks.site.tables import read_stations, read_users

CLEAN = "name,x_m,y_m,weight\nJosé,1234.5,-20,1\nNA,0.125,7,2.5\n"


def users(folder, text, encoding="utf-8"):
    (path := folder / "users.csv").write_bytes(text.encode(encoding))
    return read_users(path)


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
        'Name, "X (m)",Y_M , WEIGHT,notes\nJosé,"1,234.5",−20,,"a, b"\nNA,0.125,7,2.5\n',
        "y_m;x_m;name;weight\n-20;1.234,5;José;1\n7;0,125;NA;2,5\n",
        'name,x_m,y_m,weight\nJosé,"1 234,5",-2e1,1\nNA,"0,125",+7,"2,5"\n',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_spreadsheets_forms_give_the_same_table(tmp_path, text, encoding):
    assert users(tmp_path, text, encoding) == users(tmp_path, CLEAN)


def test_excels_western_encoding_is_read(tmp_path):
    assert users(tmp_path, CLEAN, "cp1252") == users(tmp_path, CLEAN)


@pytest.mark.parametrize(
    ("text", "x"),
    [
        ("x_m,y_m\n1.234,5", 1.234),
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
        ("lat,lon\n48.1,11.5", "Convert latitude"),
        ("x_km,y_km\n1,2", "Multiply kilometres"),
        ("x_m,y_m\n", "no row below"),
        ("PK\x03\x04", "Save it as CSV"),
    ],
)
def test_a_fault_is_refused_with_its_row_and_its_cause(tmp_path, text, message):
    with pytest.raises(ValueError, match=rf"^users \(.*users.csv\): .*{message}"):
        users(tmp_path, text)


def test_a_misspelt_column_is_not_ignored_in_silence():
    with pytest.warns(UserWarning, match="'azimuth' is ignored: if it is azimuth_deg"):
        read_stations(pd.DataFrame({"x_m": [0], "y_m": [0], "Azimuth": [30]}))


def test_pilot_groups_may_have_any_labels_but_no_gaps():
    def groups(*labels):
        return read_stations(pd.DataFrame({"x_m": 0, "y_m": 0, "pilot_group": labels})).pilot_group

    assert groups("B", "a", "b").tolist() == [1, 0, 1] and groups(2.0, "2", 5).tolist() == [2, 2, 5]
    with pytest.raises(ValueError, match="row 2: pilot_group is missing"):
        groups(1, None)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(ValueError, match="nowhere.csv.: there is no such file"):
        read_stations(tmp_path / "nowhere.csv")
