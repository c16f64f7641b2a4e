"""Public functions take what is plainly meant, say how to mend the rest, and show their results."""

from dataclasses import replace

import pytest

import analysis
import scenarios
from analysis import metrics, plots, solve, validate
from simulation import CreditModel, InputError, certify, simulate


def test_what_is_plainly_meant_is_accepted(tiny):
    exact, run = solve(tiny), simulate(tiny, max_cycles=3)
    assert metrics(exact) == metrics(exact.flows)
    assert metrics(run) == metrics(run.model) == metrics(validate(run))
    assert certify(exact).holds(1e-10)
    assert analysis.breakdown(run, against=exact).equals(
        analysis.breakdown(run.flows, against=exact.flows)
    )
    assert analysis.report(run) == analysis.report(validate(run))
    assert plots.daily_flows(exact).axes and plots.convergence(run).axes
    assert scenarios.to_toml("tiny") == scenarios.to_toml(tiny)


@pytest.mark.parametrize(
    "call",
    [
        simulate,
        CreditModel,
        solve,
        analysis.sweep,
        analysis.design,
        analysis.study,
        lambda s: analysis.compare({"a": s}),
        lambda s: analysis.baseline(s, "no-toll"),
    ],
)
def test_a_name_for_a_scenario_gets_the_fix(call):
    with pytest.raises(InputError, match=r"scenarios.load\('us101'\)"):
        call("us101")


OF_ONE_RESULT = (
    "metrics breakdown validate diagnose report flows_by_cycle convergence lane_choice study_bands "
    "daily_flows network_map heat_maps frontier side_by_side latency_fit"
)


@pytest.mark.parametrize("name", OF_ONE_RESULT.split())
def test_a_wrong_kind_of_result_gets_the_fix(tiny, name):
    with pytest.raises(InputError, match="type Scenario"):
        getattr(plots if name in plots.__all__ else analysis, name)(tiny)


def test_results_show_themselves(tiny):
    run = simulate(replace(tiny, name="<b>"), max_cycles=3)
    schemes = analysis.design(tiny, tolls=[1], budgets=[1]), analysis.compare({"<b>": tiny})
    studied = analysis.study(tiny, ["inertial"], 1, max_cycles=2)
    for result in (run, run.flows, validate(run), solve(tiny), metrics(run), *schemes, studied):
        assert "=" in repr(result)
        assert "<td" in result._repr_html_()
        assert result._repr_html_().count("<b>") == 1  # the heading's own
    assert "revenue=1600" in repr(solve(tiny).flows)
