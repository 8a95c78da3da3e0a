import pytest
from pytest import approx

from proxylib.scenarios import Driver, extremes_of


def extremes(stress, base, scale, **keys):
    given = {"name": "norm", "scale": scale}
    return extremes_of({"x": Driver(stress=stress, base=base, distribution=given, **keys)}, None)[
        "x"
    ]


def test_moves_are_shown_as_levels():
    assert extremes("relative", 6000, 0.15).levels == approx((3681.8, 8318.2), abs=0.1)
    assert extremes("absolute", 0.0075, 0.004).levels == approx((-0.002803, 0.017803), abs=1e-6)
    assert extremes("absolute", None, 0.4).levels is None


@pytest.mark.parametrize(
    ("stress", "base", "scale", "is_absurd"),
    [
        ("absolute", 0.0075, 0.4, True),
        ("absolute", 0.05, 0.15, True),
        ("absolute", 0.2, 4, True),
        ("absolute", 6000, 0.15, True),
        ("absolute", 2.5, 0.005, True),
        ("relative", 0.0075, 0.004, True),
        ("absolute", 0.0001, 0.008, False),
        ("absolute", -0.004, 0.008, False),
        ("absolute", 0.2, 0.06, False),
        ("absolute", 6000, 900, False),
        ("absolute", 0, 3, False),
        ("relative", 0.0075, 0.3, False),
        ("relative", 7.46, 0.005, False),
    ],
)
def test_a_move_that_is_absurd_beside_its_base_is_questioned(stress, base, scale, is_absurd):
    assert bool(extremes(stress, base, scale).doubt) == is_absurd
    assert extremes(stress, base, scale, confirmed=True).doubt is None
