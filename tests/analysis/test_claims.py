import numpy as np
import pandas as pd
import pytest

from secbf.analysis.claims import claim_points, write_claims
from secbf.campaign.config.study import Entry
from tests.analysis.fabricated import fabricate, grid_with

FADING = np.linspace(1, 3, 40)
NOISE = np.tile([-1, 1], 20)


@pytest.fixture
def judged(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def judge(see_of, **keys):
        write_claims(fabricate(tmp_path, see_of, **keys), tmp_path)
        return pd.read_parquet("claims.parquet")

    return judge


def test_a_world_as_the_paper_describes_supports_all_four(judged):
    def see(point):
        loss = {"see": 0, "ee": 0.25, "sum_secrecy": 0.9, "zf": 0.5}[point["method"]]
        return FADING - loss + min(point["p_max_db"], 5) / 10 + point["streams"]

    claims = judged(see, p_max_db=[20, 0, 10])
    assert claims["verdict"].tolist() == ["supported"] * 4
    assert claims["estimate"].tolist() == pytest.approx([0.5, 0.25, 0, 1])
    by_setting = pd.read_parquet("claims_by_setting.parquet")
    assert by_setting.groupby("claim", sort=False).size().tolist() == [3, 6, 2, 3]
    assert set(by_setting[:3]["streams"]) == {3}  # Zero-forcing does not exist with four.


def test_verdicts_follow_the_data_and_not_the_paper(judged):
    def see(point):
        change = {"see": 0, "ee": NOISE, "zf": 0.5}[point["method"]]
        return FADING + change + point["p_max_db"] / 10 + point["streams"] / 1000

    assert judged(see, method=["see", "ee", "zf"], p_max_db=[0, 10])["verdict"].tolist() == [
        "not supported",
        "inconclusive",
        "not supported",
        "no practical difference",
    ]


def test_more_points_on_the_same_draws_do_not_narrow_the_interval(judged):
    def see(point):
        return FADING + NOISE * (point["method"] == "see")

    one, many = (
        judged(see, method=["see", "ee"], streams=3, p_max_db=powers).loc[1]
        for powers in ([0], [0, 1, 2, 3])
    )
    assert many["ci_high"] == pytest.approx(one["ci_high"])


def test_outage_counts_as_zero(judged):
    def see(point):
        return np.where((NOISE > 0) & (point["method"] == "zf"), np.nan, 2.0)

    assert judged(see, method=["see", "zf"], p_max_db=0).loc[0, "estimate"] == 1


@pytest.mark.parametrize(
    "keys",
    [
        {"method": ["see", "zf"], "streams": 4, "p_max_db": [19, 20]},
        {"method": ["ee", "zf"], "p_max_db": [0, 20]},
        {"method": "see", "streams": 3, "p_max_db": ["[0, 1, 2]", "20"]},
    ],
)
def test_what_the_grid_lacks_is_not_tested(judged, keys):
    claims = judged(lambda point: FADING, **keys)
    assert claims["verdict"].tolist() == ["not tested"] * 4
    assert claims[["estimate", "ci_low", "ci_high"]].isna().all(axis=None)


def test_the_claims_need_only_the_points_that_they_compare():
    points = claim_points(grid_with(method=["see", "sum_secrecy"], streams=3))
    assert [(point["method"], point["p_max_db"]) for point in points] == [("see", 20), ("see", 10)]


@pytest.mark.parametrize(
    ("keys", "pairs"),
    [
        ({"eve_antennas": [3, 9], "bandwidth_hz": 1e6}, "over 1 pairs of points"),
        ({"eve_antennas": [3, 6]}, "not on the paper's system"),
        ({"cross_gain_db": -10}, "not on the paper's system"),
        ({"config": {"channel": {"file": "a.npz"}}}, "not on the paper's system"),
        ({"entries": {"see": Entry("slnr", {}, {})}}, "not on the paper's system"),
    ],
)
def test_a_claim_is_judged_on_the_papers_system_alone(judged, keys, pairs):
    grid = {"method": ["see", "ee"], "streams": 3, "p_max_db": 0}
    claim = judged(lambda point: FADING + (point["method"] == "see"), **grid | keys).loc[1]
    assert claim["comparison"].endswith(pairs)
    assert claim["verdict"] == ("not tested" if "not" in pairs else "supported")
    assert claim["estimate"] == pytest.approx(1)
