import pytest

from proxylib.headline import calibration_headline


@pytest.mark.parametrize(
    ("adjustment", "bounds", "scr", "basis"),
    [
        (None, None, 100, "by the proxy,"),
        (8, None, 108, "plus 8.0"),
        (8, (104, 104), 104, "exact"),
        (8, (90, 120), 108, "plus 8.0"),
        (8, (101, 102), 102, "nearer bound"),
        (0, (111, 112), 111, "nearer bound"),
    ],
)
def test_the_headline_never_lies_outside_what_heavy_runs_have_shown(adjustment, bounds, scr, basis):
    found = calibration_headline(300, 100, adjustment, bounds)
    assert (found.scr, found.solvency_ratio, basis in found.basis) == (scr, 300 / scr, True)
