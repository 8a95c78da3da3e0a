"""What is done for Windows, as far as it can be seen from here."""

import pytest

from proxylib.platforms import console_text, long_path, path_of_url, patiently, quoted


def test_paths():
    assert str(long_path(r"C:\store/runs", windows=True)) == r"\\?\C:\store\runs"
    assert str(long_path(r"\\server\share\store", windows=True)) == r"\\?\UNC\server\share\store"
    assert path_of_url("file:///C:/store", windows=True) == "C:/store"
    assert path_of_url("file:///srv/store", windows=False) == "/srv/store"


def test_a_command_is_quoted_for_its_shell():
    parts = [r"C:\My Files\store", "R&D", "plain"]
    assert quoted(parts, windows=True) == r'"C:\My Files\store" "R&D" plain'
    assert quoted(parts[1:], windows=False) == "'R&D' plain"


def test_a_file_in_use_is_waited_for_only_on_windows():
    def in_use_twice():
        if next(tries) < 2:
            raise PermissionError
        return "read"

    tries = iter(range(9))
    assert patiently(in_use_twice, windows=True) == "read"
    tries = iter(range(9))
    with pytest.raises(PermissionError):
        patiently(in_use_twice, windows=False)


def test_output_in_another_encoding_is_still_shown():
    assert console_text("Rückversicherung".encode("cp850")).endswith("ckversicherung")
