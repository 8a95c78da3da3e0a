import os
from pathlib import Path

import pytest
from pytest import approx

CURVED = "assets += 90 * equity**2 + 4000 * equity * spread"
TRIGGER = '[[triggers]]\nname = "equity fall"\ndriver = "equity"\nbelow = -0.20\naction = "{}"\n'
FIGURES = ("own_funds", "scr", "solvency_ratio")


def test_a_polynomial_rolls_to_what_a_fresh_calibration_gives(flow, study):
    calibrated = flow("run", study(more=CURVED)).json
    unmoved = flow("roll-forward", "study.toml").json
    assert [unmoved[key] for key in FIGURES] == approx([calibrated[key] for key in FIGURES])
    levels = ("--level", "equity=6200", "--level", "spread=0.01")
    rolled = flow("roll-forward", "study.toml", *levels).json
    assert rolled["heavy_runs"] == 0

    rebased = "equity, spread = 6200 / 6000 * (1 + equity) - 1, spread + 0.0025\n"
    rebased += "assets, liabilities = 1000 + 400 * equity - 6000 * spread, 700 + 100 * equity - 1000 * spread\n"  # noqa: E501
    composed = flow("run", "study.toml", *levels).json
    fresh = flow("run", study(more=rebased + CURVED), "--store", "fresh").json
    for other in (composed, fresh):
        assert [rolled[key] for key in FIGURES] == approx([other[key] for key in FIGURES], rel=1e-9)


def test_a_breach_recalibrates_once(flow, calibrated, proxyflow):
    calibrated(CURVED, TRIGGER.format("recalibrate"))
    fall = ("roll-forward", "study.toml", "--level", "equity=4500")
    assert "recalibration" not in flow(*fall, "--no-action", code=3).json
    rolled = flow(*fall, code=3).json
    assert [(t["name"], t["breached"], t["action"]) for t in rolled["triggers"]] == [
        ("equity fall", True, "recalibrate")
    ]
    assert rolled["recalibration"]["scr"] == approx(rolled["scr"])
    assert rolled["recalibration"]["run_id"] in Path(rolled["report"]).read_text()

    later = flow("roll-forward", "study.toml", "--level", "equity=4400").json
    assert later["calibration"] == rolled["recalibration"]["run_id"]
    assert later["moves"] == approx({"equity": 44 / 45 - 1})
    assert [run["flow"] for run in proxyflow("runs", "--json").json["runs"]].count("calibrate") == 2


@pytest.mark.slow
def test_a_recalibration_that_fails_validation_is_not_started_again(flow, study, proxyflow):
    cliff = "assets -= 300 * (equity < -0.905) * np.sin(900 * spread)"
    flow("run", study(more=cliff, add=TRIGGER.format("recalibrate")))
    first = flow("roll-forward", "study.toml", "--level", "equity=3000", code=3).json
    assert first["recalibration"]["status"] == "findings"
    second = flow("roll-forward", "study.toml", "--level", "equity=2900", code=3).json
    assert any(first["recalibration"]["run_id"] in warning for warning in second["warnings"])
    assert [run["flow"] for run in proxyflow("runs", "--json").json["runs"]].count("calibrate") == 2


def test_an_alert_is_sent_when_a_breach_begins(flow, calibrated, webhook, monkeypatch, here):
    def roll(level, code=3):
        return flow("roll-forward", "study.toml", "--level", f"equity={level}", code=code).json

    calibrated(CURVED, TRIGGER.format("alert") + '[alerts]\nwebhook_env = "HOOK"')
    with monkeypatch.context() as patch:
        patch.setenv("HOOK", os.environ["HOOK"] + "/broken")
        sent = roll(4700)
        assert "answered 500" in sent["warnings"][-1]
    roll(4600)
    roll(4500)
    del webhook[:2]  # the broken address was tried three times
    assert len(webhook) == 2
    assert (webhook[1]["scr"], webhook[1]["triggers"][0]["name"]) == (sent["scr"], "equity fall")
    roll(5900, code=0)
    roll(4500)
    assert len(webhook) == 3
    stored = [path for path in (here / "proxyflow-store").rglob("*") if path.is_file()]
    assert not any(b"secret-path" in path.read_bytes() for path in stored)


def test_an_alert_goes_to_a_notification_block(flow, calibrated, webhook):
    from prefect.blocks.notifications import CustomWebhookNotificationBlock

    block = CustomWebhookNotificationBlock(
        name="risk", url=os.environ["HOOK"], json_data={"said": "{{body}}"}
    )
    block.save("risk", overwrite=True)
    calibrated(CURVED, TRIGGER.format("alert") + '[alerts]\nblock = "custom-webhook/risk"')
    flow("roll-forward", "study.toml", "--level", "equity=4000", code=3)
    assert "equity fall" in webhook[0]["said"]


def test_the_back_test_finds_what_the_proxy_never_saw(flow, study):
    narrow, kink = {"[-0.9, 0.9]": "[-0.5, 0.5]"}, "assets -= 400 * np.maximum(0, -0.5 - equity)"
    add = '[[triggers]]\nname = "error"\nmeasure = "error"\nabove = 0.025\n[roll_forward.scalars.assets]\nnew_business = 1.1'  # noqa: E501
    flow("run", study(narrow, more=kink, add=add))
    roll = ("roll-forward", "study.toml", "--level")
    assert flow(*roll, "equity=6100").json["triggers"][0]["status"] == "not measured"
    near = flow(*roll, "equity=6100", "--back-test").json
    assert near["back_test"] == approx(
        {"own_funds_error": 0, "scr_error": 0, "true_up": 0}, abs=1e-6
    )
    far = flow(*roll, "equity=3900", "--back-test", code=3).json
    assert far["triggers"][0]["breached"]
    assert far["adjusted_scr"] > 1.1 * far["scr"]

    flow("run", study(narrow, more=kink.replace("-=", "+="), add=add))
    prudent = flow(*roll, "equity=3900", "--back-test", code=3).json["back_test"]
    assert prudent["scr_error"] < 0 == prudent["true_up"]


def test_levels_from_files_and_bad_input(flow, study, here):
    (here / "spread.csv").write_text("date,value\n2026-03-30,0.9\n2026-03-31,1.0\n2026-04-01,\n")
    market = '[market.spread]\nfile = "spread.csv"\nunit = "percent"'
    roll = ("roll-forward", study(add=market), "--date")
    assert "no calibration yet" in flow(*roll, "2026-04-01", code=2).err
    flow("run", "study.toml")
    assert flow(*roll, "2026-04-01").json["moves"] == approx({"spread": 0.0025})
    for arguments, words in (
        (["2026-05-01"], "stale"),
        (["2026-01-01"], "no price"),
        (["01/04/2026"], "not a date"),
        (["2026-04-01", "--level", "equty=1"], "equity"),
        (["2026-04-01", "--level", "spread=2.5"], "0.025"),
    ):
        refused = flow(*roll, *arguments, code=2)
        assert (words in refused.err, refused.out) == (True, "")
    study(add=market.replace("percent", "level"))
    assert "market.spread.unit" in flow(*roll, "2026-04-01", code=2).err
