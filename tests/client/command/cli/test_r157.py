"""The grids of UN Regulation 157, against the counts of the Joint Research Centre's own code."""

from support.command import as_json, safegap

# Of the better of its Fuzzy Safety Model and RSS.
PEERS_COLLISIONS = {"cut_in": 2371, "cut_out": 46}


def test_fewer_collisions_than_both_peers_and_none_when_the_lead_brakes():
    result = as_json("r157")
    assert (result["cut_in"]["cases"], result["lead_brakes"]["cases"]) == (29970, 1121)
    # The lead clears the standing car in 4,222 cut-outs, and just grazes it in nine.
    assert 4222 <= result["cut_out"]["cases"] <= 4231
    for family, collisions in PEERS_COLLISIONS.items():
        assert 0 < result[family]["collisions"] < collisions
        assert result[family]["collisions_under_promise"] == 0
    assert result["lead_brakes"]["collisions"] == result["lead_brakes"]["harmless_cases"] == 0
    cut_in = result["cut_in"]
    assert 0 < cut_in["needless_hard_braking"] < cut_in["needless_braking"]
    assert cut_in["needless_braking"] < cut_in["harmless_cases"]


def test_a_bad_horizon_is_refused():
    assert "--horizon-s" in safegap("r157", "--horizon-s", "nan", code=2).stderr
