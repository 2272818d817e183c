"""The host's locale, rounding mode and floating-point traps change no value, hash or query."""

import pytest


@pytest.fixture(scope="module")
def plain(new_module_project, build):
    output = new_module_project().run([build.program("picky_host")]).stdout
    assert "value = 1.5: 4\n" in output
    assert "5e-324 0000000000000001" in output
    return output


@pytest.mark.parametrize("setting", ["upward", "downward", "traps", "flush"])
def test_arithmetic(prov, build, plain, setting):
    assert prov.run([build.program("picky_host"), setting]).stdout == plain
    prov("fsck")


@pytest.mark.unsanitized  # the C library leaks what it reads from LOCPATH
def test_a_locale_with_a_decimal_comma(prov, build, plain, need):
    need("localedef", "/usr/share/i18n/locales/de_DE")
    prov.run(["localedef", "-i", "de_DE", "-f", "ISO-8859-1", prov.dir / "de_DE"])
    result = prov.run([build.program("picky_host"), "de_DE"], env={"LOCPATH": prov.dir})
    assert result.stdout == plain
    prov("fsck")
