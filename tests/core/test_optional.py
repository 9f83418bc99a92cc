import pytest

from rtgamma.core.errors import InputError, require


def test_an_installed_module_is_returned():
    assert require("json.decoder", "papers").JSONDecoder().decode("1") == 1


def test_a_missing_module_names_the_install_line():
    with pytest.raises(InputError, match=r'needs absent_package.*pip install "\.\[papers\]"'):
        require("absent_package.part", "papers")
