import pytest

from proxylib.errors import InputError
from proxylib.study import load_study


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("max_order", "max_ordr", ["fit.max_ordr", "max_order"]),
        ('"stepwise"', '"stepwize"', ["fit.method", "stepwise"]),
        ("seed = 1", "seed = ", ["line 3"]),
        ("seed = 1", "seed = true", ["seed"]),
        ("scale = 0.15", "scale = -0.15", ["drivers.equity.distribution"]),
        ("scale = 0.15", "scale = 15", ["drivers.equity", "decimals"]),
        ('"norm", loc = 0.0, scale = 0.15', '"nrom"', ["drivers.equity.distribution", "norm"]),
        ("[-0.9, 0.9]", "[3000, 9000]", ["drivers.equity", "not in levels"]),
        ("[-0.5, 1.0]]", "[0.5, 1.0]]", ["dependence.correlation", "mirror"]),
        ("[[1.0, -0.5], [-0.5, 1.0]]", "[[1.0]]", ["dependence.correlation", "2 drivers"]),
        ("model.py:value", "model.py:valeu", ["model.py", "value"]),
        ("model.py:value", "absent.py:value", ["absent.py"]),
        ("assets = 1", "assets = nan", ["outputs.assets"]),
        ("20_000", "100", ["capital", "too few"]),
        ("20_000", "10_000_000_000", ["capital.simulations"]),
        ('"stepwise"\nscenarios = 500', '"ols"\nscenarios = 5', ["fit", "5 scenarios"]),
    ],
)
def test_the_file_and_key_are_named(study, old, new, words):
    with pytest.raises(InputError) as refusal:
        load_study(study({old: new}))
    assert all(word in str(refusal.value) for word in ["study.toml", *words]), refusal.value


def test_a_study_saved_by_notepad(study):
    path = study()
    clean = load_study(path).settings
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode("utf-8-sig"))
    assert load_study(path).settings == clean
