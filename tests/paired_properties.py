"""What must be true of any scenario of `paired_features`, whichever features meet in it.

Each property is a function that takes a `Case` and asserts. None knows a right answer: it holds
the product against an identity, or against the same scenario written in another way. The
baselines here are written by hand from the plain dict, and share no code with the product's.
"""

import contextlib
import copy
import io
import re
import tempfile
import warnings
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w

import analysis
from agents import Rule
from analysis.measures import equilibrium_notes
from scenarios.cli import main
from simulation import InputError, Scenario, certify, simulate
from simulation.checks import DoubtfulInput
from tests.paired_features import LAST_SHOCK, parties, refusal_of, table_of

BASELINES = ("no-toll", "no-programme", "no-credit")
CENT = 0.01  # dollars a traveler, to which two solves must agree
CARS = 0.05  # on a link, to which two solves must agree
ROUNDING = 1e-6  # dollars a traveler, to which one result's own sums must agree
EVEN = 0.005  # dollars a trip, within which a traveler neither wins nor loses
STIRRED = 0.0025  # of demand, by which a run may leave the equilibrium that it starts from
AGENTS, CYCLES = 40, LAST_SHOCK + 2  # of a run
DRAWS_EVERY = 7  # seeds; a number prime to the pairs' count, so that each pair has its turn
NO_EQUILIBRIUM = re.compile("no equilibrium|no price may clear")
NOT_A_NUMBER = re.compile(r"\b(nan|inf)\b", re.IGNORECASE)


class Case:
    """A scenario, with the solves that several properties share."""

    def __init__(self, table, seed=0):
        self.table, self.seed = table, seed
        self.scenario = Scenario(**table)

    @cached_property
    def exact(self):
        return analysis.solve(self.scenario)

    @cached_property
    def baselines(self):
        """Each baseline written by hand, as a case of its own."""
        return {kind: Case(baseline_by_hand(self, kind)) for kind in BASELINES}

    @cached_property
    def stretches(self):
        """The case in force from each shock on, by the shock's cycle."""
        cycles = [shock["cycle"] for shock in self.table.get("shocks", [])]
        return {cycle: Case(in_force(self.table, cycle), self.seed) for cycle in cycles}

    @cached_property
    def twins(self):
        """The same people written in other ways, each with the group that each name stands for."""
        twins = {each.__name__: each(self.table) for each in (renamed, reordered, split)}
        return {how: (Case(table), names) for how, (table, names) in twins.items()}

    @cached_property
    def run(self):
        return self.short_run()

    def short_run(self, agents=AGENTS, **options):
        """A short run, and the flows that were driven in each of its cycles."""
        cycles = []
        with warnings.catch_warnings():  # It rightly warns that its prices have not cleared yet.
            warnings.simplefilter("ignore", DoubtfulInput)
            run = simulate(
                self.scenario,
                self.seed,
                agents=agents,
                max_cycles=CYCLES,
                on_cycle=lambda model: cycles.append(model.driven),
                **options,
            )
        return run, cycles

    @property
    def last(self):
        """The case that is in force when a run ends, which the run is held against."""
        return self.stretches.get(LAST_SHOCK, self)

    @property
    def quoted(self):
        """The baseline that this case's pages ask for. Pages are slow, so seeds take turns."""
        return BASELINES[self.seed % len(BASELINES)]


# The same scenario, written in other ways.


def without_shocks(table):
    return copy.deepcopy({key: value for key, value in table.items() if key != "shocks"})


def in_force(table, cycle):
    """The scenario once the shocks up to this cycle have come."""
    now, changes = without_shocks(table), {}
    for shock in table["shocks"]:
        if shock["cycle"] <= cycle:
            changes |= shock
    now["policy"] |= {key: changes[key] for key in ("toll", "budget") if key in changes}
    now["demand_scale"] = changes.get("demand", 1)
    for link in now["road"]["links"]:
        if link["id"] in changes.get("links", []):
            latency = link["latency"]
            if latency["kind"] == "bpr":
                latency["capacity"] *= changes["capacity"]
            else:
                latency["slope"] /= changes["capacity"]
    return now


def baseline_by_hand(case, kind):
    """The baseline of the case as it stands before any shock."""
    table = without_shocks(case.table)
    policy = table["policy"]
    policy["budget"] = 0
    for party in parties(table):
        party.pop("budget", None)
        if kind != "no-credit":
            party.pop("discount", None)
            # Those who paid cash on a tariff still may, at the full price.
            if party.pop("tariff", None) and party.get("eligible", "vot" not in party):
                party["top_up"] = True
    traded = policy.pop("tradable", False)
    if kind == "no-toll":
        table["policy"] = {"take_up": policy.get("take_up", 1)}
    elif traded:
        policy["toll"] = np.multiply(policy["toll"], case.exact.flows.credit_price).tolist()
        # Anyone could buy credits, so anyone may pay the dollars that take their place.
        for group in table["travelers"]:
            group["top_up"] = group.get("eligible", False)
        if "population" in table:
            table["population"]["segments"].append({"name": "everyone", "top_up": True})
    return table


def renamed(table):
    """Each group takes its neighbour's name, which misleads whatever finds people by name."""
    table = copy.deepcopy(table)
    old = [group["name"] for group in table["travelers"]]
    new = old[1:] + old[:1]
    for group, name in zip(table["travelers"], new, strict=True):
        group["name"] = name
    return table, dict(zip(new, old, strict=True))


def reordered(table):
    return table | {"travelers": table["travelers"][::-1]}, {}


def split(table):
    """Each group becomes two unequal parts on the same terms."""
    parts, names = [], {}
    for group in table["travelers"]:
        for label, part in (("few", 0.25), ("most", 0.75)):
            name = f"{label}-{group['name']}"
            parts.append(group | {"name": name, "count": group["count"] * part})
            names[name] = group["name"]
    return table | {"travelers": parts}, names


# What the properties share.


def assert_close(found, wanted, within, what):
    apart = np.abs(np.subtract(found, wanted)).max(initial=0)
    assert apart <= within, f"{what}: off by {apart:.3g}, where {within:.3g} is allowed"


def cash_by_hand(bands, tolls):
    """What a tariff asks for so many dollars of tolls. At a jump it is the lower amount."""

    def at(tolls):
        cash, counted, rate = 0, 0, 1
        for band in bands:
            if tolls >= band["above"]:
                cash += rate * (band["above"] - counted)
                counted, rate = band["above"], band["pays"]
                if band.get("retroactive"):
                    cash = rate * counted
        return cash + rate * (tolls - counted)

    return min(at(max(tolls + nudge, 0)) for nudge in (-1e-7, 1e-7))


def people(flows):
    """How many travel, and at least one so that a tolerance for each of them is never zero."""
    return max(flows.travelers.count.sum(), 1)


def takings(flows):
    found = analysis.metrics(flows)
    return found.revenue + found.fare_revenue


def cost_by_group(flows, names):
    """What one member of each group bears, with groups called as `names` says."""
    groups = analysis.breakdown(flows, "group").query("count > 0")
    sums = groups.groupby(groups.group.map(lambda name: names.get(name, name))).sum()
    return (sums["cost"] / sums["count"]).to_numpy(dtype=float)


def is_settled(*results):
    """Whether each result is an equilibrium, and the only one that was found.

    Two solves need not agree otherwise: carpools may have several equilibria, and a solve that
    has none to find stops anywhere.
    """
    return all(exact.converged and not exact.others for exact in results)


def assert_same_outcome(ours, theirs, what):
    """Tolls are left out, since a range of them may hold a target on a link that nobody pays."""
    assert_close(ours.flow, theirs.flow, CARS, f"{what}: link flows")
    assert_close(takings(ours), takings(theirs), CENT * people(ours), f"{what}: revenue")


def assert_same_costs(one, other, what):
    assert one.exact.converged == other.exact.converged, f"{what}: only one converges"
    if is_settled(one.exact, other.exact):
        assert_same_outcome(one.exact.flows, other.exact.flows, what)
        assert_close(one.exact.flows.cost, other.exact.flows.cost, CENT, f"{what}: costs")


def assert_solved(case, what):
    """The certificate holds, or this is the one case in which there may be no equilibrium.

    Under a target with no floor, a free lane draws too many of those who have no credit, and any
    toll shuts them all out. A warning must then say so.
    """
    exact, policy = case.exact, case.scenario.policy
    assert exact.converged == certify(exact.flows).holds(1e-10), f"{what}: converged is untrue"
    if exact.converged:
        return
    table, flows = exact.flows.travelers, exact.flows
    has_no_credit = table.eligible & ~table.top_up & (flows.budget * table.credit_pays[0] == 0)
    shut_out = policy.target_flow and policy.min_toll == 0 and has_no_credit.any()
    assert shut_out, f"{what}: did not converge: {exact.certificate}"
    told = [note for note in equilibrium_notes(exact) if note.startswith("Warning")]
    assert any(map(NO_EQUILIBRIUM.search, told)), f"{what}: no warning says why it did not converge"


def assert_money_adds_up(flows, what):
    """This holds of any cycle that was driven, whether or not it is an equilibrium."""
    table, found = flows.travelers, analysis.metrics(flows)
    count, in_all = table.count, ROUNDING * people(flows)
    paid = flows.credit_spent + flows.cash + flows.fare_cash + flows.rebated
    assert_close(flows.charged + flows.fares, paid, ROUNDING, f"{what}: credit and cash")
    assert (flows.credit_spent >= -ROUNDING).all(), f"{what}: credit spent is negative"
    assert_close(found.revenue, count @ flows.cash, in_all, f"{what}: revenue and the cash paid")
    if flows.scenario.policy.tradable:
        issued = flows.credits[1].any()
        assert found.revenue == 0 or not issued, f"{what}: tradable credits raise revenue"
    else:
        assert (flows.credit_spent <= flows.budget + ROUNDING).all(), f"{what}: a wallet overdrawn"
        assert (flows.cash >= 0).all(), f"{what}: cash is negative"
    # Cash covers what a wallet does not, so a plan beyond the budget shows only in the certificate.
    overdraft = certify(flows).overdraft
    assert overdraft <= ROUNDING, f"{what}: tolls pass a budget by {overdraft:.3g} of it"
    # Payments only move money, so society bears just the time and the modes' own costs.
    borne = count @ (flows.cost - flows.cash - flows.fare_cash)
    assert_close(found.social_cost, borne, in_all, f"{what}: social cost")
    no_discount = table.price.all() and not any(mode.discount for mode in flows.scenario.modes)
    if no_discount and flows.scenario.policy.trip_cap is None:
        # Before discounts, a vehicle is charged the posted toll once, however many share it.
        charged, posted = count @ (flows.charged / table.price), (flows.vehicles * flows.toll).sum()
        assert_close(charged, posted, in_all, f"{what}: tolls by traveler and by link")
    for by in ("class", "group", "decile"):
        parts = analysis.breakdown(flows, by)[["count", "cost", "cash", "credit_spent"]].sum()
        whole = [count.sum(), count @ flows.cost, count @ flows.cash, found.credit_spent]
        assert_close(parts.to_numpy(dtype=float), whole, in_all, f"{what}: the sum by {by}")


def assert_books_balance(driven, what):
    assert_money_adds_up(driven, what)
    assert driven.choices.demand_error() <= 1e-9, f"{what}: trips are lost"


def effect_by_hand(after, before):
    """A row of `analysis.effects`, from two solves whose rows are the same people.

    Winners and losers are each a range, since a gain within a cent of the line may fall either way.
    """
    table, gain = after.travelers, before.cost - after.cost
    change = takings(after) - takings(before)
    dollars = {
        "eligible_gain": table.count @ (gain * table.eligible),
        "ineligible_gain": table.count @ (gain * ~table.eligible),
        "revenue_change": change,
        "social_gain": table.count @ gain + change,
    }
    line = EVEN * table.trips
    counts = {
        name: [table.count @ (sign * gain > line + slack) for slack in (CENT / 10, -CENT / 10)]
        for name, sign in (("winners", 1), ("losers", -1))
    }
    return dollars, counts


def assert_effect(row, after, before, what):
    """The figures that the row has are those worked out by hand."""
    dollars, counts = effect_by_hand(after, before)
    for key in dollars.keys() & row.keys():
        assert_close(row[key], dollars[key], CENT * people(after), f"{what}: {key}")
    for key, (low, high) in counts.items():
        assert low - 1e-6 <= row[key] <= high + 1e-6, f"{what}: {row[key]} {key}, not {low}"


def assert_readable(page, what):
    words = re.sub(r"<(script|style)\b.*?</\1>|<[^>]*>", " ", page, flags=re.DOTALL)
    if found := NOT_A_NUMBER.search(words):
        around = " ".join(words[max(found.start() - 80, 0) : found.end() + 40].split())
        raise AssertionError(f"{what}: says “{around}”")


def assert_page_is_honest(page, case):
    """A page quotes the baseline that was asked for, and the two behind its effects."""
    assert_readable(page, "the page")
    for kind in (case.quoted, "no-toll", "no-programme"):
        if not case.baselines[kind].exact.converged:
            assert "did not converge" in page, f"the page is silent that {kind} did not converge"


# The properties.


def the_certificate_holds(case):
    assert_solved(case, "the scenario")
    for cycle, stretch in case.stretches.items():
        assert_solved(stretch, f"from cycle {cycle}")
    for kind, written in case.baselines.items():
        assert_solved(written, f"{kind} by hand")


def money_adds_up(case):
    if case.exact.converged:
        assert_money_adds_up(case.exact.flows, "the equilibrium")


def how_groups_are_written_changes_nothing(case):
    for how, (twin, names) in case.twins.items():
        assert twin.exact.converged == case.exact.converged, f"{how}: only one converges"
        if is_settled(case.exact, twin.exact):
            ours, theirs = case.exact.flows, twin.exact.flows
            assert_same_outcome(ours, theirs, how)
            costs = cost_by_group(ours, {}), cost_by_group(theirs, names)
            assert_close(*costs, CENT, f"{how}: costs")


def nobody_wins_or_loses_against_the_same_scheme(case):
    twins = {how: twin for how, (twin, _) in case.twins.items()}
    same = {how: twin.scenario for how, twin in twins.items() if is_settled(case.exact, twin.exact)}
    schemes = {"itself": case.scenario, "again": Scenario(**case.table), **same}
    for row in analysis.compare(schemes).table.itertuples():
        moved = row.winners, row.losers, row.unmatched
        assert moved == (0, 0, 0), f"{row.scenario}: winners, losers and unmatched are {moved}"
        assert_close(row.social_gain, 0, CENT * people(case.exact.flows), f"{row.scenario}: gain")


def terms_that_take_nothing_off_change_nothing(case):
    """All enrol, no trip reaches the cap, and cash payers get a tariff that always pays 1."""
    table = copy.deepcopy(case.table)
    table["policy"].setdefault("take_up", 1)
    if not table["policy"].keys() & {"tradable", "target_flow"}:
        table["policy"].setdefault("trip_cap", 1000)
    for group in table["travelers"]:
        if not (group.get("eligible") or table["policy"].get("tradable")):
            group.setdefault("tariff", [{"above": 0, "pays": 1}, {"above": 2, "pays": 1}])
    assert_same_costs(case, Case(table), "with terms that take nothing off")


def one_band_is_a_discount(case):
    if case.scenario.policy.tradable:
        return
    discounted, on_tariff = copy.deepcopy(case.table), copy.deepcopy(case.table)
    for one, other in zip(discounted["travelers"], on_tariff["travelers"], strict=True):
        if not one.get("eligible") and not one.keys() & {"discount", "tariff"}:
            one["discount"], other["tariff"] = 0.3, [{"above": 0, "pays": 0.7}]
    assert_same_costs(Case(discounted), Case(on_tariff), "one band from 0")


def baselines_are_as_written_by_hand(case):
    for kind in BASELINES:
        made = analysis.baseline(case.scenario, kind)
        pairs = {kind: (made, case)} | {
            f"{kind} from cycle {cycle}": (made.at_cycle(cycle), stretch)
            for cycle, stretch in case.stretches.items()
        }
        for what, (scenario, source) in pairs.items():
            found, own = analysis.solve(scenario), source.scenario.arrays.travelers
            for key in ("count", "vot", "trip", "eligible"):
                same = np.array_equal(getattr(found.flows.travelers, key), getattr(own, key))
                assert same, f"{what}: its rows differ from the scenario's in {key}"
            written = source.baselines[kind].exact
            assert found.converged == written.converged, f"{what}: only one converges"
            if is_settled(found, written):
                assert_same_outcome(found.flows, written.flows, what)
                assert_close(found.flows.cost, written.flows.cost, CENT, f"{what}: costs")
                assert_close(found.flows.credit_spent, 0, ROUNDING, f"{what}: credit spent")


def comparisons_are_as_worked_by_hand(case):
    for kind, written in case.baselines.items():
        row = analysis.compare({"scheme": case.scenario}, baseline=kind).table.iloc[0].to_dict()
        both = case.exact.converged and written.exact.converged
        assert row["converged"] == both, f"against {kind}: converged is {row['converged']}"
        if is_settled(case.exact, written.exact):
            row["revenue_change"] = -row["revenue_forgone"]
            assert_effect(row, case.exact.flows, written.exact.flows, f"against {kind}")


def effects_are_as_worked_by_hand(case):
    found = analysis.effects(case.exact)
    free, tolled = (case.baselines[kind].exact for kind in ("no-toll", "no-programme"))
    compared = {"toll": (tolled, free), "programme": (case.exact, tolled)}
    compared["both"] = case.exact, free
    assert list(found.index) == list(compared)
    for name, (after, before) in compared.items():
        row = found.loc[name].to_dict()
        both = after.converged and before.converged
        assert row["converged"] == both, f"{name}: converged is {row['converged']}"
        if is_settled(after, before):
            assert_effect(row, after.flows, before.flows, name)
    dollars = found[["eligible_gain", "ineligible_gain", "revenue_change", "social_gain"]]
    parts = dollars.loc["toll"] + dollars.loc["programme"]
    assert_close(parts.to_numpy(), dollars.loc["both"].to_numpy(), CENT, "the sum of the effects")


def a_run_keeps_its_books(case):
    """The run is far too short to converge, and its books must balance all the same."""
    run, cycles = case.run
    for cycle, driven in enumerate(cycles, 1):
        assert_books_balance(driven, f"cycle {cycle}")
    checked = analysis.validate(run)
    if is_settled(checked.exact, case.last.exact):
        assert_same_outcome(checked.exact.flows, case.last.exact.flows, "the run's yardstick")
    assert_readable(checked.verdict, "the verdict")


class Halfway(Rule):
    """Moves half of the way from the last plan to a soft best response."""

    def respond(self, experience):
        return (experience.plan + experience.best_response(experience.minutes, scale=1)) / 2


def every_kind_of_rule_keeps_its_books(case):
    """The default gives shares in steps. One rule here revises at random, and one has `respond`."""
    for rule in ("responsive", Halfway()):
        for cycle, driven in enumerate(case.short_run(rule=rule)[1], 1):
            assert_books_balance(driven, f"cycle {cycle} under {rule}")


def a_run_begins_at_its_start(case):
    if not is_settled(case.exact):
        return
    unshocked = Case(without_shocks(case.table), case.seed)
    flows, within = case.exact.flows, STIRRED * people(case.exact.flows)
    # Where like travelers end in different bands, a few agents could not divide as they do.
    agents = None if flows.split else AGENTS
    for cycle, driven in enumerate(unshocked.short_run(agents, start=flows)[1], 1):
        assert_books_balance(driven, f"cycle {cycle} from the equilibrium")
        assert_close(driven.flow, flows.flow, within, f"cycle {cycle} from the equilibrium")


def the_page_of_a_solve_is_honest(case):
    page = analysis.report(case.exact, case.quoted)
    assert_page_is_honest(page, case)
    assert case.exact.converged or "Not converged" in page, "the page hides a failed solve"


def the_page_of_a_run_is_honest(case):
    run, _ = case.run
    assert_page_is_honest(analysis.report(run, case.quoted), case.last)


def the_commands_write_their_results(case):
    """The two commands take turns by seed. Pictures take seconds, so few seeds draw them."""
    short_run = "run", "--agents", str(AGENTS), "--max-cycles", str(CYCLES), "--diary", "4"
    command, *flags = short_run if case.seed % 2 else ("solve",)
    draws = case.seed % DRAWS_EVERY == 0
    with tempfile.TemporaryDirectory() as folder:
        file, out = Path(folder, "case.toml"), Path(folder, "out")
        file.write_text(tomli_w.dumps(case.table), encoding="utf-8")
        flags += ["--baseline", case.quoted, "--out", str(out), *([] if draws else ["--no-plots"])]
        with contextlib.redirect_stdout(io.StringIO()) as said, contextlib.redirect_stderr(said):
            status = main([command, str(file), *flags])
        assert status in (0, 3), f"{command}: exits with {status}: {said.getvalue()}"
        assert_readable(said.getvalue(), f"the output of {command}")
        shown = case.last if command == "run" else case
        if draws:
            assert_page_is_honest((out / "report.html").read_text(encoding="utf-8"), shown)
            effects = pd.read_csv(out / "effects.csv", index_col="effect")
            assert list(effects.index) == ["toll", "programme", "both"]
    if not shown.baselines[case.quoted].exact.converged:
        assert "did not converge" in said.getvalue(), f"{command}: is silent about its baseline"
    assert status == 3 or shown.exact.converged, f"{command}: exits with 0, and did not converge"


OF_SOLVES = (
    the_certificate_holds,
    money_adds_up,
    how_groups_are_written_changes_nothing,
    nobody_wins_or_loses_against_the_same_scheme,
    terms_that_take_nothing_off_change_nothing,
    one_band_is_a_discount,
    baselines_are_as_written_by_hand,
    comparisons_are_as_worked_by_hand,
    effects_are_as_worked_by_hand,
)
OF_RUNS_AND_PAGES = (
    a_run_keeps_its_books,
    every_kind_of_rule_keeps_its_books,
    a_run_begins_at_its_start,
    the_page_of_a_solve_is_honest,
    the_page_of_a_run_is_honest,
    the_commands_write_their_results,
)
PROPERTIES = OF_SOLVES + OF_RUNS_AND_PAGES


def it_is_refused_by_name(seed):
    """The one property of a seed whose pair of features does not go together."""
    try:
        analysis.solve(Scenario(**table_of(seed)))
    except InputError as error:
        assert refusal_of(seed) in str(error), f"is refused for another reason: {error}"
    else:
        raise AssertionError("is not refused")
