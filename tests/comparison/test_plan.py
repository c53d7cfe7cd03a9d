import pytest

from treewsv import InputError, Settings
from treewsv.comparison.catalogue import METHODS
from treewsv.comparison.plan import Plan, changes_between, parse_variant, varied
from treewsv.comparison.report import Report, Row, duration


def test_variants_are_typed_as_their_settings_are():
    assert parse_variant("power=1, max-depth=5 builder=quad") == {
        "power": 1.0,
        "max_depth": 5,
        "builder": "quad",
    }


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "name=value"),
        ("power", "name=value"),
        ("min_counts=3", "any of"),
        ("children=two", "whole number"),
    ],
)
def test_bad_variants_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_variant(text)


def test_another_preset_brings_its_own_method_but_keeps_what_describes_the_data():
    own = Settings(power=0.3, seed=7, features=50)
    assert varied(own, {"preset": "paper"}) == Settings(preset="paper", seed=7, features=50)


@pytest.mark.parametrize("other", [Settings(trees=2), Settings(preset="paper", power=0.3, seed=1)])
def test_changes_lead_from_one_runs_settings_to_anothers(other):
    own = Settings(power=0.3, seed=7)
    assert varied(own, changes_between(own, other)) == other


def test_slow_methods_come_last():
    plan = Plan(methods=("exact-wsv", "pca"), embeddings=("X_scVI",))
    assert list(plan.entrants()) == ["tree-wsv", "pca", "embedding:X_scVI", "exact-wsv"]


def test_the_suggested_subsample_is_about_the_largest_that_fits():
    cost, plan = METHODS["sinkhorn-wsv"].transport_seconds, Plan(methods=("sinkhorn-wsv",))
    n, m = plan.size_within(60, 5000, 64)
    assert m == 64
    assert cost(n, m) <= 60 < cost(n + 10, m)
    assert plan.size_within(60, 25, 12) == (25, 12)


def test_the_verdict_names_a_baseline_that_wins_and_calls_a_small_gap_level():
    def row(title, baseline, *values):
        return Row(
            title, title, baseline, 1.0, dict(zip(["asw", "neighbour_accuracy", "ari"], values, strict=True))
        )

    rows = [row("Tree-WSV", False, 0.5, 0.8, 0.7), row("Variant", False, 1, 1, 1)]
    rows += [row("PCA", True, 0.3, 0.9, 0.1), row("Plain", True, 0.1, 0.85, 0.705)]
    asw, accuracy, ari = Report(9, 9, "type", [], rows).verdict()
    assert "Tree-WSV wins, with 0.50 against 0.30" in asw
    assert "“PCA” beats Tree-WSV, with 0.90 against 0.80. Also ahead: “Plain” (0.85)." in accuracy
    assert "level with the best baseline, “Plain”" in ari


@pytest.mark.parametrize(("seconds", "text"), [(90, "90 seconds"), (600, "10 minutes"), (3e5, "3 days")])
def test_durations(seconds, text):
    assert duration(seconds) == text
