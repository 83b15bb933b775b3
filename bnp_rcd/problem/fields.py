"""Walks the fields of an `Instance` or a `Process`, so that no code needs a list of them that could fall behind.

A field is declared once, with its default and its check:

    stop_limit: int | None = field(default=None, metadata={"check": whole})

It is a rule unless its metadata has `NO_RULE`. At its default it must change nothing, since it then counts as absent.
A field whose name starts with an underscore holds what follows from the others, and is passed over.
"""

from dataclasses import MISSING, Field, fields
from typing import Any

NO_RULE = {"rule": False}
"""The metadata of a field that decides no plan: a name, or what the matrices were made from."""

_PLAIN = int | float | str | tuple | list | dict  # unlike arrays, these can be compared


def public_fields(owner: Any) -> list[Field[Any]]:
    """The fields that a user may give to this class, or to the class of this object."""
    return [field for field in fields(owner) if not field.name.startswith("_")]


def apply_checks(owner: Any) -> None:
    """Replace each given value by `check(name, value)`, which raises a FieldError for a bad one."""
    for field in public_fields(owner):
        if "check" in field.metadata and (value := getattr(owner, field.name)) is not field.default:
            vars(owner)[field.name] = field.metadata["check"](field.name, value)  # the class is frozen


def fields_in_use(owner: Any, rules_only: bool = True) -> dict[str, Any]:
    """The values that are not at their defaults, by name."""
    wanted = [field for field in public_fields(owner) if field.metadata.get("rule", True) or not rules_only]
    return {field.name: value for field in wanted if not _is_default(field, value := getattr(owner, field.name))}


def _is_default(field: Field[Any], value: object) -> bool:
    default = field.default if field.default_factory is MISSING else field.default_factory()
    return value is default or (isinstance(value, _PLAIN) and isinstance(default, _PLAIN) and value == default)
