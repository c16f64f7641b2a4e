"""Keeping the seeds that a user gives to `mesa.batch_run`.

From Mesa 3.4 on, `batch_run` writes its own `rng` argument, which is None by default, over the
parameter `seed` if a model's signature has one, and otherwise over `rng`. Seeds that were listed
under that name would be lost in silence. A `CreditModel` takes both names, so it shows `batch_run`
the one that the user has not listed.
"""

import inspect
from collections.abc import Mapping

from simulation.checks import InputError


class SignatureForBatches:
    """A model's `__signature__`. It is None, and so the usual one, to all but `batch_run`."""

    def __get__(self, model: object, owner: type) -> inspect.Signature | None:
        listed = {"seed", "rng"} & _parameters_of_batch().keys()
        if not listed:
            return None
        spare = "rng" if "seed" in listed else "seed"
        taken = inspect.signature(owner.__init__).parameters  # type: ignore[misc]
        takes_any = any(each.kind is each.VAR_KEYWORD for each in taken.values())
        if len(listed) > 1 or not (spare in taken or takes_any):
            raise InputError(
                f"batch_run: would overwrite the parameter {max(listed)!r} of {owner.__name__}; "
                "remove it, and give the seeds as batch_run(..., rng=[1, 2, 3])"
            )
        return inspect.Signature([inspect.Parameter(spare, inspect.Parameter.KEYWORD_ONLY)])


def _parameters_of_batch() -> Mapping[str, object]:
    """The `parameters` of the `batch_run` that is asking for a signature, if one is."""
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__") in (__name__, "inspect"):
        frame = frame.f_back
    if frame and frame.f_globals.get("__name__") == "mesa.batchrunner":
        return dict(frame.f_locals.get("parameters", {}))
    return {}
