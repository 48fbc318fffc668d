"""The public names, signatures and flags of whichever release is imported, as JSON."""

import argparse
import inspect

import cranial_nerve_tract as cnt
from cranial_nerve_tract.cli import make_parser


def signature(function):
    """Each parameter's name, whether it may be given by position, and its default."""
    return [
        [one.name, one.kind != one.KEYWORD_ONLY, None if one.default is one.empty else repr(one.default)]
        for one in inspect.signature(function).parameters.values()
    ]


def names():
    found = {}
    for name in cnt.__all__:
        value = getattr(cnt, name)
        if inspect.isclass(value) and issubclass(value, Exception):
            found[name] = {"bases": [base.__name__ for base in value.__mro__]}
        elif inspect.isclass(value):
            members = {key: one for key, one in vars(value).items() if not key.startswith("_")}
            found[name] = {"signature": signature(value), "members": sorted(members)}
            found |= {
                f"{name}.{key}": {"signature": signature(one)}
                for key, one in members.items()
                if inspect.isfunction(one)
            }
        else:
            found[name] = {"signature": signature(value)} if callable(value) else {}
    return found


def commands():
    (subparsers,) = (one for one in make_parser()._actions if isinstance(one, argparse._SubParsersAction))
    return {
        command: {
            flag: {
                "takes_value": action.nargs != 0,
                "repeats": isinstance(action, argparse._AppendAction),
                "required": action.required,
                "choices": list(action.choices or ()),
            }
            for action in parser._actions
            for flag in action.option_strings or [action.dest]
        }
        for command, parser in subparsers.choices.items()
    }
