"""The public names, signatures, config keys and flags."""

import inspect
import typing

import click
import numpy as np
import pydantic

import feas
import feas_cli
from feas_cli.config.cases import Settings
from feas_cli.config.catalogue import REGISTRIES
from feas_cli.config.experiment import Heading
from feas_cli.main import main


def _default(value):
    if isinstance(value, pydantic.BaseModel):
        return getattr(value, "type", type(value).__name__)
    return repr(value.tolist() if isinstance(value, np.ndarray | np.generic) else value)


def _parameters(function):
    return [
        f"{each.kind.name} {each.name}"
        + ("" if each.default is each.empty else f" = {_default(each.default)}")
        for each in inspect.signature(function).parameters.values()
    ]


def _fields(model):
    return {
        name: "required" if field.is_required() else _default(field.default)
        for name, field in model.model_fields.items()
    }


def _sections_in(annotation):
    """The classes of the mappings that a key takes, other than a registry's members."""
    if inspect.isclass(annotation) and issubclass(annotation, pydantic.BaseModel):
        return [] if hasattr(annotation, "registry") else [annotation]
    return [each for part in typing.get_args(annotation) for each in _sections_in(part)]


def _nested_keys(model, prefix):
    for name, field in model.model_fields.items():
        for section in _sections_in(field.annotation):
            yield f"{prefix}.{name}", _fields(section)
            yield from _nested_keys(section, f"{prefix}.{name}")


def _described(value):
    if inspect.isfunction(value):
        return {"call": _parameters(value)}
    if issubclass(value, pydantic.BaseModel):
        return {"fields": _fields(value)}
    own = {name: each for name, each in vars(value).items() if name == "__init__" or name[0] != "_"}
    return {
        name: _parameters(each) if inspect.isfunction(each) else "present"
        for name, each in own.items()
    }


def surface():
    commands = {
        name: {
            spelling: "option" if isinstance(parameter, click.Option) else "argument"
            for parameter in command.params
            for spelling in parameter.opts
        }
        for name, command in main.commands.items()
    }
    sections = {"commands": commands}
    for module in (feas, feas_cli):
        names = module.__all__
        sections[module.__name__] = {name: _described(getattr(module, name)) for name in names}
    for kind, registry in REGISTRIES.items():
        sections[kind] = {name: _fields(member) for name, member in registry.members.items()}
    sections["within"] = dict([*_nested_keys(Settings, "config"), *_nested_keys(Heading, "config")])
    for kind, registry in REGISTRIES.items():
        for name, member in registry.members.items():
            sections["within"] |= _nested_keys(member, f"{kind}.{name}")
    return {
        "config": _fields(Settings),
        "PythonMethod.step": _parameters(feas.PythonMethod.step),
        **{
            f"{section}.{name}": value
            for section, members in sections.items()
            for name, value in sorted(members.items())
        },
    }
