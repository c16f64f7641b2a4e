"""Asking the agents who decide for themselves, and holding them to their wallets.

A user's subclass of `Traveler` may override `decide`, to plan a cycle, or `choose`, to think again
each morning. Only such agents are asked one by one. All the others are served by arrays.

Shapes use T days, A alternatives and N agents, of whom n are asked about.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from agents.arrays import Bools, Floats, Ints, read_only
from agents.choice import AgentState, Buyers, Costs, Options, PairedPlans, affordable, lower_hull
from agents.individuals import Traveler
from agents.tolerances import MENU_DIGITS, ROUNDING
from simulation.checks import InputError, show


class _Menu(NamedTuple):
    """One morning's `options` as a traveler is shown them, and the `alternatives` that they are."""

    options: Options
    alternatives: list[int]


class Decisions:
    """Calls the methods that users have overridden.

    Attributes
    ----------
    travelers : list of Traveler
        The Mesa agents, each at its place in the state's arrays.
    decides, chooses : (N,) bool
        Whose class overrides `decide`, and whose overrides `choose`.
    aside : PairedPlans
        The trips that a morning's choice has displaced, until the cycle ends. It has no columns
        unless someone overrides `choose`.
    """

    def __init__(self, state: AgentState) -> None:
        self.state = state
        self.travelers: list[Traveler] = []
        self.decides = self.chooses = np.zeros(0, dtype=bool)
        self.aside = PairedPlans.at_home(state.cycle_days, 0)

    def enrol(self, new: Sequence[Traveler]) -> None:
        """Take in the agents of the next places in the arrays."""
        decides, chooses = overriding(new, "decide"), overriding(new, "choose")
        if (decides | chooses).any() and not isinstance(self.state.plans, PairedPlans):
            place = int((decides | chooses).argmax())
            method = "decide" if decides[place] else "choose"
            raise InputError(
                f"{type(new[place]).__name__}.{method}: picks among the options of bang per buck, "
                "but under choice.logit_scale, the accelerated rule or a rule's own respond, a "
                "plan is a share of every alternative; remove the one or the other"
            )
        self.travelers += new
        self.decides = np.concatenate([self.decides, decides])
        self.chooses = np.concatenate([self.chooses, chooses])
        if self.chooses.any():
            self.aside.add(len(self.chooses) - len(self.aside))

    @property
    def any_chooses(self) -> bool:
        """Whether any agent overrides `choose`."""
        return len(self.aside) > 0

    @property
    def any_overrides(self) -> bool:
        """Whether any agent overrides `decide` or `choose`."""
        return self.any_chooses or bool(self.decides.any())

    # Planning a cycle.

    def overrule(self, choice: Floats, agents: Ints, options: Options, buyers: Buyers) -> None:
        """In the (T, n) `choice`, put what agents `decide` for themselves and can afford."""
        own = np.flatnonzero(self.decides[agents])
        if not len(own):
            return
        # Travelers may share their options, and the plans that are adopted refer to them.
        shown = Options(
            read_only(options.minutes), read_only(options.toll), read_only(options.route)
        )
        for place in own.tolist():
            choice[:, place] = _decided(self.travelers[agents[place]], shown.of_one(place))
        choice[:, own] = affordable(options, buyers, choice)[:, own]

    # Choosing each morning.

    def morning(self, agents: Ints, offered: Options, minutes: Floats, toll: Floats) -> None:
        """Let these agents `choose` today's trip, among the alternatives offered for each trip.

        `minutes` and `toll` are (A,): each alternative's expected minutes and posted toll today.
        """
        plans, today = self.state.pairs, self.state.today
        agents = agents[plans.travels(today, agents)]
        if not len(agents):
            return
        cheaper, dearer, share = self._ask(agents, offered, minutes, toll)

        table, rows = self.state.travelers, self.state.row[agents]
        bound = table.eligible[rows] & ~table.top_up[rows]
        if bound.any():
            cheaper[bound], dearer[bound], share[bound] = self._within_credit(
                agents[bound], cheaper[bound], dearer[bound], share[bound], offered, toll
            )
        self.aside.copy_from(plans, today, agents)
        plans.set_pair(today, agents, cheaper, np.where(share > 0, dearer, cheaper), share)

    def put_plans_back(self) -> None:
        """Undo the mornings' choices as a cycle opens, since each held for one day alone."""
        if not self.any_chooses:
            return
        days, agents = np.nonzero(self.aside.travels())
        self.state.pairs.copy_from(self.aside, days, agents)
        self.aside.send_home(days, agents)

    def _ask(
        self, agents: Ints, offered: Options, minutes: Floats, toll: Floats
    ) -> tuple[Ints, Ints, Floats]:
        """Each agent's choice, as a cheaper and a dearer alternative and the part on the dearer."""
        state, table, today = self.state, self.state.travelers, self.state.today
        rows = state.row[agents]
        hulls = Costs.of(table).options(offered, rows).route[:, today]
        hulls = np.broadcast_to(hulls, (len(hulls), len(agents)))
        cheaper, dearer, share = state.pairs.pair(today, agents)

        # A menu has one's hull and one's plan. Agents share it if those and their terms are alike.
        listed = np.vstack([hulls, cheaper, dearer])
        terms = [table.price[rows].tolist()]
        if table.modes.offset.any():
            terms.append(table.group[rows].tolist())
        if table.modes.cost.any():
            terms.append(table.vot[today, rows].tolist())
        keys = zip(*terms, *listed.tolist(), strict=True)
        menus: dict[tuple[float, ...], _Menu] = {}
        trips = zip(cheaper.tolist(), dearer.tolist(), share.tolist(), strict=True)
        for place, (agent, key, trip) in enumerate(zip(agents.tolist(), keys, trips, strict=True)):
            menu = menus.get(key)
            if menu is None:
                menu = menus[key] = self._menu(listed[:, place], minutes, toll, rows[place])
            changed = _chosen(self.travelers[agent], menu, trip, state.whole)
            if changed:
                cheaper[place], dearer[place], share[place] = changed
        return cheaper, dearer, share

    def _menu(self, listed: Ints, minutes: Floats, toll: Floats, row: int) -> _Menu:
        """These alternatives once each, cheapest first, as a traveler of this row sees them."""
        table, today, rows = self.state.travelers, self.state.today, np.array([row])
        costs, modes = Costs.of(table), table.modes
        known = np.array(list(dict.fromkeys(listed.tolist())))
        column = known[:, None, None]
        own = costs.charged(Options(minutes[column], toll[column], column), rows)
        price = own.toll[:, today, 0] + modes.fare[modes.mode_period(known)]
        if costs.still_to_discount(rows)[0] != 1:  # Their other options show posted tolls too.
            price = toll[known]

        order = np.argsort(price.round(MENU_DIGITS), kind="stable")
        options = Options(own.minutes[order, today, 0], price[order], known[order])
        for values in (options.minutes, options.toll, options.route):
            values.flags.writeable = False  # Travelers share a menu.
        return _Menu(options, options.route.tolist())

    def _within_credit(
        self,
        agents: Ints,
        cheaper: Ints,
        dearer: Ints,
        share: Floats,
        offered: Options,
        toll: Floats,
    ) -> tuple[Ints, Ints, Floats]:
        """Cut back the choices of holders without top-up to what their credit covers.

        One who would overspend mixes the cheapest alternative with as much of the chosen one as
        they can afford.
        """
        state, table, today = self.state, self.state.travelers, self.state.today
        rows, modes = state.row[agents], table.modes

        # A wallet must keep enough for the later tolls that no alternative avoids.
        hull = lower_hull(Costs.of(table).charged(offered.on_trips(table.trip[rows]), rows))
        unavoidable = hull.toll[0, today:] * table.travels[today:, rows]
        credit = state.wallets.credit[agents] * table.credit_pays[0, rows]
        spare = np.maximum(credit - unavoidable.sum(axis=0), 0)

        both = np.array([cheaper, dearer])
        due = toll[both] * modes.toll_share[modes.mode_period(both)] * state.price[agents]
        extra_of_cheaper, extra_of_dearer = extra = due - unavoidable[0]
        over = extra_of_cheaper + share * (extra_of_dearer - extra_of_cheaper) > spare + ROUNDING

        # What is cheaper on a menu may still take more credit, since a menu counts fares too.
        dearer = np.where(over & (extra_of_cheaper > extra_of_dearer), cheaper, dearer)
        cheaper = np.where(over, hull.route[0, today], cheaper)
        share[over] = 0 if state.whole else spare[over] / extra.max(axis=0)[over]
        return cheaper, dearer, share


def overriding(agents: Sequence[Traveler], method: str) -> Bools:
    """Whether each agent's class has its own version of this method of `Traveler`."""
    classes = list(map(type, agents))
    own = {cls for cls in set(classes) if getattr(cls, method) is not getattr(Traveler, method)}
    if not own:
        return np.zeros(len(agents), dtype=bool)
    return np.array([cls in own for cls in classes])


def _decided(agent: Traveler, options: Options) -> Floats:
    """The checked answer of an agent's `decide`."""
    last, days = options.toll.shape[0] - 1, options.toll.shape[1]
    answer = agent.decide(options)
    choice = np.asarray(answer, dtype=float)
    if choice.shape != (days,) or not (choice.min() >= 0 and choice.max() <= last):
        raise InputError(
            f"{type(agent).__name__}.decide returned {show(answer)}; "
            f"return {days} numbers from 0 to {last}, one for each day"
        )
    return choice


def _chosen(
    agent: Traveler, menu: _Menu, trip: tuple[int, int, float], whole: bool
) -> tuple[int, int, float] | None:
    """The trip that an agent's `choose` makes of the planned one, or None if it is the same."""
    cheaper, dearer, share = trip
    low, high = menu.alternatives.index(cheaper), menu.alternatives.index(dearer)
    # One number can only mix neighbours. For any other two, it names the larger part.
    larger_part = high if share >= 0.5 else low
    planned = low + share if high == low + 1 else larger_part

    answer, last = agent.choose(menu.options, planned), len(menu.alternatives) - 1
    if not (isinstance(answer, int | float | np.number | np.bool_) and 0 <= answer <= last):
        raise InputError(
            f"{type(agent).__name__}.choose returned {show(answer)}; "
            f"return one number from 0 to {last}, such as planned"
        )
    choice = float(answer)
    if choice == planned:
        return None
    if whole:
        choice = math.floor(choice)
    return menu.alternatives[math.floor(choice)], menu.alternatives[math.ceil(choice)], choice % 1
