"""The equilibrium under logit choice, on any road whose routes can be listed.

With a logit scale the travelers' response is smooth, so the equilibrium is simply a fixed point:
the loads that, once believed, bring about themselves. `loading` is that map and its derivative,
and `fixed_point` finds where it holds by Newton's method. `pricing` adds the prices of a market.
"""

from analysis.equilibrium.logit.fixed_point import logit_equilibria
from analysis.equilibrium.logit.loading import Loading

__all__ = ["Loading", "logit_equilibria"]
