"""Learning rules as users name them, such as "smoothing:0.05", and the names of rule objects."""

import dataclasses
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import PlainValidator

from agents.learning import RULES, Rule
from simulation.checks import LARGEST, InputError, argument, number, positive, show, suggest

Rules = str | Rule | Mapping[str, str | Rule] | None


def named_rule(value: object) -> Rule:
    """The rule that "smoothing" or "smoothing:0.05" stands for, or a rule checked."""
    if isinstance(value, type) and issubclass(value, Rule):
        raise ValueError(f"is a class; give one of its objects, as in {value.__name__}()")
    rule = value if isinstance(value, Rule) else _parsed(str(value))
    if type(rule) in RULES.values():  # A rule of a user's own may take whatever it likes.
        for field in _fields(rule):
            positive(getattr(rule, field.name))
            number(0, field.metadata.get("most", LARGEST))(getattr(rule, field.name))
    return rule


def _parsed(text: str) -> Rule:
    name, _, parameter = text.strip().partition(":")
    if name not in RULES:
        raise ValueError(f"unknown rule; {suggest(name, RULES)}")
    try:
        numbers = [float(parameter)] if parameter else []
        return RULES[name](*numbers)
    except (TypeError, ValueError):
        takers = ", ".join(known for known, cls in RULES.items() if _fields(cls))
        raise ValueError(f"only {takers} take a number, as in logit:2") from None


def label(rule: Rule) -> str:
    """A rule's name, with its parameters where they are not the usual ones."""
    # A subclass that has only inherited its name goes by that of its class.
    name = rule.name if "name" in type(rule).__dict__ else type(rule).__name__
    values = [getattr(rule, field.name) for field in _fields(rule)]
    usual = all(
        value is field.default or (isinstance(value, int | float) and value == field.default)
        for value, field in zip(values, _fields(rule), strict=True)
    )
    return name if usual else f"{name}:{','.join(map(str, values))}"


def _fields(rule: object) -> tuple[dataclasses.Field[Any], ...]:
    return dataclasses.fields(rule) if dataclasses.is_dataclass(rule) else ()


def as_rule(rule: object) -> Rule:
    """The rule that an argument names or is. Anything else is refused with its fix."""
    checked: Rule = argument("rule", rule, named_rule)
    return checked


def check_groups(argument: str, given: Mapping[str, object], names: tuple[str, ...]) -> None:
    """Refuse an argument with a key that is neither a class nor one of these groups."""
    known = ["eligible", "ineligible", *names]
    for key in given:
        if key not in known:
            raise InputError(f"{argument}: no group is called {show(key)}; {suggest(key, known)}")


def _own_rule(value: object) -> str | Rule:
    """A built-in rule is kept as its name, which a file can hold, and a user's as it is."""
    rule = named_rule(value)
    return label(rule) if type(rule) in RULES.values() else rule


OwnRule = Annotated[str | Rule, PlainValidator(_own_rule)]
