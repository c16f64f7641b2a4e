"""Planning where a plan gives a share to every alternative.

That is so under logit choice, under the accelerated rule, and under a rule with its own `respond`.
Who revises, and what they believe, is just as in `planning`. What differs is that a reviser looks
at all the alternatives of their trip, and not only at those that could be best.

Shapes use T days, L links, K alternatives of a trip, R rows and N agents, n at a time.
"""

import functools
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace

import numpy as np
from numpy.random import Generator

from agents.arrays import Bools, Floats, Ints
from agents.choice import (
    NEVER,
    AgentState,
    Offer,
    Options,
    RowPlans,
    SharePlans,
    StretchOffer,
    apart,
    blocks,
    places_in_rows,
    stretch_at,
)
from agents.learning import RESTART, AcceleratedTravelers, Experience, Experiential
from agents.tolerances import SHARES_ADD_UP
from simulation.alternatives import Listing
from simulation.checks import InputError, check_limit
from simulation.flows import Flows
from simulation.model.decisions import Decisions
from simulation.model.groups import RuleGroup, why_shares
from simulation.model.perception import KeptOptions, Perception, PostedRoad, Views
from simulation.model.planning import Planner
from simulation.model.start import split_of
from simulation.road import TooManyRoutes
from simulation.spec import label

_AGENTS_THAT_JITTER = 8  # Rounding to whole agents moves no more than about so many at once.


@dataclass(eq=False)
class _Listed(Perception):
    """Every alternative in the listing, with any errors that the rule or `[behavior]` adds."""

    listing: Listing

    def _look(self, agents: Ints, flow: Floats, rng: Generator) -> Views:
        road, noise = self.road, self.road.setting.behavior.noise
        offered = self.listing.offered(road.minutes(flow), road.toll)
        for some, own in _of_agents(self.state, agents, offered):
            if not (self.group.misjudges or noise):
                yield some, own
                continue
            shape = (*own.minutes.shape[:2], len(some))
            errors = self.group.rule.misjudge(rng, shape) + rng.normal(0, noise, shape)
            yield some, replace(own, minutes=own.minutes + errors * (own.minutes < NEVER))


class _KeptMinutes(KeptOptions):
    """The minutes that each agent saw when they last revised, with the tolls now posted."""

    def options(self, agents: Ints, flow: Floats, rng: Generator) -> Views:
        if self.seen is None:
            return
        tolls, days = self.road.search.tolls(self.road.toll), np.arange(len(flow))[:, None]
        for block in blocks(len(agents), self.seen):
            seen = self.seen.of_some(agents[block])
            yield agents[block], replace(seen, toll=tolls[days, seen.route])

    def reprice(self, old: Floats, new: Floats) -> None:
        """There is nothing to add, since tolls are looked up afresh."""


class SharePlanner(Planner):
    """Makes plans of shares, and gives the state such plans to hold."""

    def __init__(
        self, road: PostedRoad, state: AgentState, groups: list[RuleGroup], decisions: Decisions
    ) -> None:
        cause = why_shares(road.setting, groups)
        try:
            self.listing = Listing.of(road.search)
        except TooManyRoutes as error:
            raise InputError(
                f"{cause}: gives a share to every route, and the network has too many routes to "
                f"list (over {error.most:,} on one trip); choose another rule"
            ) from None
        state.plans = self._blank_plans(state, groups, f"{cause}, with so many agents")
        super().__init__(road, state, groups, decisions)

        empty_road = road.minutes(np.zeros_like(road.toll))
        self._accelerated: dict[RuleGroup, AcceleratedTravelers] = {}
        for group in groups:
            if scale := group.acceleration:
                alternatives, days = self._size_of_a_plan(state)
                plan = np.zeros((alternatives * self._stretches, days, len(self._rows_of(group))))
                nothing_seen = np.zeros((0, *empty_road.shape))
                travelers = AcceleratedTravelers(scale, empty_road, road.toll, plan, nothing_seen)
                self._accelerated[group] = travelers

    def _blank_plans(
        self, state: AgentState, groups: list[RuleGroup], cause: str
    ) -> SharePlans | RowPlans:
        size = self._size_of_a_plan(state)
        by_row = len(groups) == 1 and groups[0].acceleration and not state.whole
        plans = len(state.travelers) if by_row else len(state)
        check_limit("shares in plans", float(np.prod(size)) * plans, cause)
        if by_row:
            return RowPlans(SharePlans.at_home(*size, 1), np.zeros(len(state), dtype=int))
        return SharePlans.at_home(*size, len(state))

    def _size_of_a_plan(self, state: AgentState) -> tuple[int, int]:
        return len(self.listing.alternatives), state.cycle_days

    def _set_up_perceptions(self) -> None:
        road, state = self.road, self.state
        if not all(group.acceleration or group.responds for group in self.groups):
            self.kept = _KeptMinutes.if_needed(road, state)
        self._perceptions = {
            group: _Listed(group, road, state, self.kept, self.listing) for group in self.groups
        }

    # Planning.

    def _plan_group(
        self, group: RuleGroup, draw: Floats, cycle: int, newcomers: Bools | None, rng: Generator
    ) -> None:
        if group.acceleration:
            by_chance = self.state.whole or not all(each.acceleration for each in self.groups)
            if by_chance or newcomers is not None:  # The latter is so whenever any came or went.
                self._accelerated[group].excuse_swings()
            self._accelerate(group, cycle)
        elif group.responds:
            self._ask_rule(group, draw, cycle, newcomers)
        else:
            super()._plan_group(group, draw, cycle, newcomers, rng)

    def _revise(
        self, agents: Ints, perception: Perception | KeptOptions, flow: Floats, rng: Generator
    ) -> None:
        for some, listed in perception.options(agents, flow, rng):
            self._adopt(some, self._offer(some, listed).response(self._scale))

    def _accelerate(self, group: RuleGroup, cycle: int) -> None:
        """Move the plan of each row in the group, whose agents all have the same values."""
        table, rows = self.state.travelers, self._rows_of(group)
        credit = table.budget(self.road.setting.policy.budget)[rows]

        def offer_at(minutes: Floats, toll: Floats) -> StretchOffer:
            listed = self.listing.offered(minutes, toll).on_trips(table.trip[rows])
            return StretchOffer(Offer(listed, table, rows, credit))

        travelers = self._accelerated[group]
        # Tolls count in full at a shock, and in a market, whose operator waits to see their effect.
        if cycle in (1, RESTART + 1) or self.road.setting.arrays.market:
            travelers.toll = self.road.toll
        shares = travelers.shares_to_drive(offer_at, self.road.toll, self._scale, cycle)
        self._adopt_by_row(group, shares)

    def _adopt_by_row(self, group: RuleGroup, shares: Floats) -> None:
        """Give the members their rows' plans, which have shares for each stretch of a tariff."""
        state, table, rows = self.state, self.state.travelers, self._rows_of(group)
        place = np.zeros(len(table), dtype=int)
        place[rows] = np.arange(len(rows))
        members, place = group.members, place[state.row[group.members]]
        if self._stretches > 1:  # A row's agents then divide among the stretches.
            part, shares = apart(shares, self._stretches)
            place += len(rows) * stretch_at(part[:, place], self._places[members])
        if isinstance(state.plans, RowPlans):
            listed = self.listing.alternatives[:, np.tile(table.trip[rows], self._stretches)]
            state.plans.adopt(members, place, listed, shares)
        else:
            self._adopt(members, shares[..., place])

    def _ask_rule(
        self, group: RuleGroup, draw: Floats, cycle: int, newcomers: Bools | None
    ) -> None:
        """Have the revisers take what the rule's own `respond` gives, and hold all to a wallet."""
        if not len(group.members):
            return
        revises = self._who_revises(group, draw[group.members], cycle)
        if newcomers is not None:
            revises |= newcomers[group.members]
        offer, plan = self._offer_and_plan(group, group.members)
        everyone = np.ones(len(group.members), dtype=bool)
        experience = self._experience(group, everyone, cycle)
        answer = group.rule.respond(replace(experience, _listed=lambda: (offer, plan)))
        shares = np.where(revises, _checked(group, answer, offer), plan)
        self._adopt(group.members, offer.affordable(shares))

    def cut_to_wallets(self, rng: Generator) -> None:
        for group in self.groups:
            if group.acceleration:  # They are cut back in every cycle, as are those who respond.
                self._accelerated[group].excuse_swings()
            elif not group.responds:
                offer, plan = self._offer_and_plan(group, group.members[group.eligible])
                self._adopt(group.members[group.eligible], offer.affordable(plan))

    def _take_up_plans(self, start: Flows, rng: Generator) -> None:
        split = split_of(start, self.state.travelers)
        parts = zip(split.part, split.choices, strict=True)
        shares = np.concatenate([part * self.listing.shares_of(own) for part, own in parts])
        for group in self.groups:
            if group.acceleration:
                travelers = self._accelerated[group]
                travelers.plan = shares[..., self._rows_of(group)]
                travelers.minutes, travelers.toll = self.road.minutes(start.flow), start.toll
            else:
                self._adopt_by_row(group, shares[..., self._rows_of(group)])

    def _adopt(self, agents: Ints, shares: Floats) -> None:
        state = self.state
        assert isinstance(state.plans, SharePlans)
        listed = self.listing.alternatives[:, state.travelers.trip[state.row[agents]]]
        state.plans.adopt(agents, listed, shares, state.today)

    # What travelers have before them.

    @property
    def _scale(self) -> float:
        return self.road.setting.choice.logit_scale

    @property
    def _stretches(self) -> int:
        return self.state.travelers.most_stretches

    def count_members(self) -> None:
        super().count_members()
        if self._stretches > 1:
            here, self._places = self.state.weight > 0, np.zeros(len(self.state))
            self._places[here] = places_in_rows(self.state.row[here], self.state.weight[here])

    def _rows_of(self, group: RuleGroup) -> Ints:
        return np.flatnonzero(np.isin(self.state.travelers.group, group.followers))

    def _offer(self, agents: Ints, listed: Options) -> Offer:
        state = self.state
        rows, credit = state.row[agents], state.wallets.credit[agents]
        run_up = state.run_up(agents)
        return Offer(listed, state.travelers, rows, credit, state.today, state.whole, run_up)

    def _believed(self, group: RuleGroup) -> Options:
        return self.listing.offered(self.road.minutes(group.belief), self.road.toll)

    def _offer_and_plan(self, group: RuleGroup, agents: Ints) -> tuple[Offer, Floats]:
        """Their alternatives at the group's belief, and their plans, or else even shares."""
        state = self.state
        trips = state.travelers.trip[state.row[agents]]
        offer = self._offer(agents, self._believed(group).on_trips(trips))
        _, plan = state.plans.entries(agents=agents)
        even = offer.is_open / np.maximum(offer.is_open.sum(axis=0), 1)
        return offer, np.where(plan.any(axis=0), plan, even)

    def _experience(self, group: RuleGroup, asked: Bools, cycle: int) -> Experience:
        listed = functools.partial(self._offer_and_plan, group, group.members[asked])
        return replace(
            super()._experience(group, asked, cycle), _listed=listed, logit_scale=self._scale
        )

    def _own_and_least_costs(self, group: RuleGroup, agents: Ints) -> tuple[Floats, Floats]:
        if not self._scale:
            return super()._own_and_least_costs(group, agents)
        own, least = [np.zeros(0)], [np.zeros(0)]
        for some, listed in _of_agents(self.state, agents, self._believed(group)):
            response = self._offer(some, listed).logit(self._scale)
            _, shares = self.state.plans.entries(agents=some)
            # A logsum may be 0 or less, so regret is taken as a part of the time and cash alone.
            worth = response.worth_of_choice(shares)
            own.append(response.cost(shares) + worth)
            least.append(response.cost() + worth)
        return np.concatenate(own), np.concatenate(least)

    # Learning.

    def learn(self, seen: Floats, cycle: int) -> None:
        super().learn(seen, cycle)
        for group in self.groups:
            if group.acceleration:
                minutes, jitter = self.road.minutes(seen), self._jitter(seen)
                self._accelerated[group].learn(minutes, self.road.toll, cycle, jitter)
            elif isinstance(group.rule, Experiential):  # They have just driven every alternative.
                group.belief = seen

    def _jitter(self, seen: Floats) -> float:
        """The minutes by which a few whole agents move a link as they change stretch."""
        if self._stretches == 1:
            return 0.0
        cars = _AGENTS_THAT_JITTER * self.state.weight.max(initial=0)
        return float((self.road.minutes(seen + cars) - self.road.minutes(seen)).max())

    def options_on(self, flows: Flows) -> Options | None:
        # A logit gap lists the alternatives for itself.
        return None if self._scale else super().options_on(flows)

    def saved(self) -> dict[str, np.ndarray]:
        saved = {}
        for number, travelers in enumerate(self._accelerated.values()):
            for name, value in asdict(travelers).items():
                saved[f"{number}.{name}"] = np.asarray(value)
        return saved

    def restore(self, saved: Mapping[str, np.ndarray]) -> None:
        # The saved run may have numbered its routes otherwise, if it began from other flows.
        self.listing.alternatives[:] = self.road.search.all_alternatives()
        for number, group in enumerate(self._accelerated):
            softness, *arrays = (saved[f"{number}.{f.name}"] for f in fields(AcceleratedTravelers))
            self._accelerated[group] = AcceleratedTravelers(float(softness), *arrays)


def _checked(group: RuleGroup, answer: object, offer: Offer) -> Floats:
    """The shares that a rule's `respond` gave, or an error that says what is wrong with them."""
    name, is_open, travels = label(group.rule), offer.is_open, offer.vot > 0
    try:
        shares = np.asarray(answer, dtype=float)
    except (TypeError, ValueError):
        shares = np.zeros(())
    if shares.shape != is_open.shape:
        raise InputError(
            f"{name}.respond must return shares in the shape {is_open.shape}, which is "
            f"(alternative, day, traveler), and not {shares.shape}"
        )
    shares = np.where(travels, shares, 0)
    faults = {
        "is not a finite number": ~np.isfinite(shares),
        "is below 0": shares < -SHARES_ADD_UP,
        "is of an alternative that is not open to them": (shares > SHARES_ADD_UP) & ~is_open,
        "does not add up to 1": (np.abs(shares.sum(axis=0) - travels) > SHARES_ADD_UP)[None],
    }
    for fault, where in faults.items():
        if where.any():
            _, day, traveler = np.argwhere(where)[0]
            raise InputError(
                f"{name}.respond returned a share that {fault}: shares[:, {day}, {traveler}] = "
                f"{shares[:, day, traveler].round(6).tolist()}"
            )
    shares = np.maximum(shares, 0) * is_open
    return np.asarray(shares / np.where(travels, shares.sum(axis=0), 1))


def _of_agents(state: AgentState, agents: Ints, offered: Options) -> Views:
    """The alternatives on these agents' trips, some agents at a time."""
    for block in blocks(len(agents), offered):
        some = agents[block]
        yield some, offered.on_trips(state.travelers.trip[state.row[some]])
