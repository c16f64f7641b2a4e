"""Learning rules as users name them, and who follows which."""

import dataclasses
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import PlainValidator

from agents.learning import RULES, Rule
from simulation.checks import LARGEST, InputError, argument, number, show, suggest

Rules = str | Rule | Mapping[str, str | Rule] | None


def named_rule(value: Any) -> Rule:
    """The rule that "smoothing" or "smoothing:0.05" stands for, or a rule checked."""
    rule = value
    if not isinstance(value, Rule):
        name, _, parameter = str(value).strip().partition(":")
        if name not in RULES:
            raise ValueError(f"unknown rule; {suggest(name, RULES)}")
        try:
            rule = RULES[name](*[float(parameter)] if parameter else [])
        except (TypeError, ValueError):
            takers = ", ".join(k for k, cls in RULES.items() if _fields(cls))
            raise ValueError(f"only {takers} take a number, as in logit:2") from None
    for field in _fields(rule) if type(rule) in RULES.values() else ():
        number(1e-12, field.metadata.get("most", LARGEST))(getattr(rule, field.name))
    return rule  # type: ignore[no-any-return]


def label(rule: Rule) -> str:
    """A rule's name, with its parameters where they are not the usual ones."""
    own = next(cls for cls in type(rule).__mro__ if "name" in vars(cls)) is type(rule)
    name = rule.name if own else type(rule).__name__
    values = [getattr(rule, field.name) for field in _fields(rule)]
    usual = all(
        value is field.default or (isinstance(value, int | float) and value == field.default)
        for value, field in zip(values, _fields(rule), strict=True)
    )
    return name if usual else f"{name}:{','.join(map(str, values))}"


def _fields(rule: Any) -> tuple[Any, ...]:
    return dataclasses.fields(rule) if dataclasses.is_dataclass(rule) else ()


def as_rule(rule: Any) -> Rule:
    return argument("rule", rule, named_rule)  # type: ignore[no-any-return]


def check_groups(argument: str, given: Mapping[str, Any], names: tuple[str, ...]) -> None:
    known = ["eligible", "ineligible", *names]
    for key in given:
        if key not in known:
            raise InputError(f"{argument}: no group is called {show(key)}; {suggest(key, known)}")


def _rule_name(value: Any) -> str:
    return label(named_rule(str(value)))


RuleName = Annotated[str, PlainValidator(_rule_name)]
