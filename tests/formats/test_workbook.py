from pathlib import Path

import pytest
from openpyxl import load_workbook

from tep_runner import InputError, load_system
from tep_runner.formats.tables.writer import data_hash

EXAMPLES = Path(__file__).parents[2] / "examples"


def edited(tmp_path, edit):
    book = load_workbook(EXAMPLES / "valley.xlsx")
    edit(book)
    book.save(tmp_path / "edited.xlsx")
    return tmp_path / "edited.xlsx"


def test_a_workbook_as_people_keep_it_equals_the_clean_folder(tmp_path):
    def untidy(book):
        book["corridors"]["C2"] = " 0,2 "
        book["corridors"]["H1"], book["corridors"]["H3"] = "Notes", "by the river"
        book["buses"].insert_rows(1, 2)
        book["buses"].insert_cols(1)
        book["buses"]["A1"], book["buses"]["D3"] = "Forecast", "Load (MW)"
        book["buses"].title = "BUSES_"
        book.create_sheet("About", 0)

    clean = data_hash(load_system(EXAMPLES / "valley"))
    assert (
        data_hash(load_system(EXAMPLES / "valley.xlsx"))
        == data_hash(load_system(edited(tmp_path, untidy)))
        == clean
    )


@pytest.mark.parametrize(
    ("value", "cause"), [("=60*2", "no saved value"), ("#REF!", "not a number"), (True, "not a number")]
)
def test_cells_without_a_number_are_not_taken_for_unlimited(tmp_path, value, cause):
    with pytest.raises(InputError, match=f"sheet corridors, row 2, column rating_mw: .*{cause}"):
        load_system(edited(tmp_path, lambda book: book["corridors"].cell(2, 5, value)))


def test_a_file_that_is_no_workbook(tmp_path):
    (tmp_path / "fake.xlsx").write_text("bus,load_mw")
    with pytest.raises(InputError, match="not a readable"):
        load_system(tmp_path / "fake.xlsx")


def test_a_label_gets_an_installed_font_that_has_its_characters(monkeypatch, tmp_path):
    from matplotlib import font_manager
    from matplotlib.figure import Figure

    from tep_runner.study.figures.saving import save

    # Matplotlib ships no Chinese font, so a sign that only its STIX font has stands in for one.
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [font_manager.findfont("STIXGeneral")])
    figure = Figure()
    text = figure.text(0.5, 0.5, "bus \u2a14\u23e6")
    save(figure, tmp_path / "label.png")
    assert text.get_fontfamily()[-1] == "STIXGeneral"
