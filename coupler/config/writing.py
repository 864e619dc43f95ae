"""Write a configuration as TOML, every key with its meaning, unit and range."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import tomlkit
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from coupler.config.keys import allowed, fact, section_in
from grids.core.errors import InputError


def as_toml(config: BaseModel, heading: str, is_wanted: Callable[[str], bool] = bool, extends: str = "") -> str:
    """Text that reads back as the same configuration. Keys that are not wanted must be those of what it extends."""
    comments = [f"# {''.join(filter(str.isprintable, line))}".rstrip() for line in heading.splitlines()]
    parent = [f"extends = {toml_value(extends)}"] * bool(extends)
    return "\n".join([*comments, "", *parent, *_table(config, [], is_wanted)]) + "\n"


def write_new(path: Path, text: str) -> None:
    """Write a file, unless it exists."""
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"{path} was not written: {error.strerror}. Choose another name with --out.") from None


def toml_value(value: Any) -> str:
    """A value as it is written after the equals sign."""
    if isinstance(value, dict):
        return (
            "{" + ", ".join(f"{tomlkit.key(key).as_string()} = {toml_value(item)}" for key, item in value.items()) + "}"
        )
    return tomlkit.item(value).as_string()


def _table(section: BaseModel, path: list[str], is_wanted: Callable[[str], bool]) -> Iterator[str]:
    inner: list[tuple[list[str], BaseModel]] = []
    dotted, lines = ".".join(tomlkit.key(part).as_string() for part in path), list[str]()
    for name, field in type(section).model_fields.items():
        value = getattr(section, name)
        is_table, by_name = section_in(field)
        if by_name and value:
            inner += [([*path, name, key], item) for key, item in value.items()]
        elif is_table and not by_name and value is not None:
            inner.append(([*path, name], value))
        elif is_wanted(f"{dotted}.{name}".lstrip(".")):
            is_unset = value is None or by_name
            lines.append(f"# {name} is unset. " if is_unset else f"{name} = {toml_value(value)}  # ")
            lines[-1] += _comment(field)
            if is_table:
                keys = ", ".join(f"{key} = ..." for key in list(is_table.model_fields)[:6])
                lines.append(f"#   For example: {name}{'.NAME' * by_name} = {{{keys}}}")
    yield from ["", f"[{dotted}]"] * bool(path and lines) + lines
    for inner_path, table in inner:
        yield from _table(table, inner_path, is_wanted)


def _comment(field: FieldInfo) -> str:
    unit = fact(field, "unit")
    details = "; ".join(filter(None, ["" if unit == "1" else unit, allowed(field)]))
    return f"{field.description} ({details})" if details else str(field.description)
