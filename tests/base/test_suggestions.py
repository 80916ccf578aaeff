import pytest

import raplib
from raplib.base.suggestions import suggestion
from raplib.errors import unknown


def test_an_unknown_name_gets_the_nearest_and_the_choices():
    with pytest.raises(raplib.InputError, match=r"Did you mean 'Station'\? Choose from: 'Station'"):
        raplib.load("starter").system("staton")


@pytest.mark.parametrize("name", ["Boiler", None, 3, ("Pumps",)])
def test_a_name_like_no_other_gets_only_the_choices(name):
    assert str(unknown("part", name, ["Pumps", 7])).endswith(". Choose from: 'Pumps', 7.")


def test_a_long_list_of_choices_is_cut_short():
    assert suggestion("x", "abcdefghij").endswith("'h', ....")
    assert suggestion("x", []) == ""


def test_a_users_own_folder_is_not_taken_for_a_misspelt_example(tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    raplib.load("starter").save(tmp_path / "paper")
    assert raplib.load("~/paper").systems == ["Station"]
