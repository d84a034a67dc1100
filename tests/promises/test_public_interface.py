"""All that each release offered is still there: 0.1.0 (cc52bca) and 0.2.0 (3cafdbb)."""

import json
from pathlib import Path

import pytest

from support.json_keys import json_keys
from support.surface import surface

HERE = Path(__file__).parent


def each_release(name):
    paths = sorted(HERE.glob(f"release_*/{name}"))
    assert paths
    pins = [pytest.param(json.loads(path.read_text()), id=path.parent.name) for path in paths]
    return pytest.mark.parametrize("released", pins)


def breaks(released, current, place):
    """Additions are allowed, as long as nothing new is required."""
    if isinstance(released, dict) and isinstance(current, dict):
        for name in released.keys() | current.keys():
            if name in released:
                yield from breaks(released[name], current.get(name), f"{place}.{name}".lstrip("."))
            elif current[name] == "required":
                yield f"{place}.{name} is newly required"
    elif isinstance(released, list) and isinstance(current, list):
        added = [each for each in current if each not in released]
        kept = [each for each in current if each in released]
        early = [
            each
            for each in current[: len(released)]
            if each in added and "KEYWORD_ONLY" not in each
        ]
        if kept != released or early or any("=" not in each for each in added):
            yield f"{place} was {released}, and is {current}"
    elif released != current and not (released == "required" and current):
        yield f"{place} was {released}, and is {current}"


@each_release("surface.json")
def test_no_released_name_key_or_flag_has_changed(released):
    assert list(breaks(released, surface(), "")) == []


@each_release("json_keys.json")
def test_every_released_json_key_is_still_written(released, cli):
    current = json_keys(cli)
    for command, keys in released.items():
        assert [key for key in current[command] if key in keys] == keys, command


@pytest.mark.parametrize(
    "current",
    [
        {},
        {"f": {"call": ["POSITIONAL_OR_KEYWORD y = 1"], "key": "2"}},
        {"f": {"call": ["POSITIONAL_OR_KEYWORD x = 1", "KEYWORD_ONLY y"], "key": "2"}},
        {"f": {"call": ["POSITIONAL_OR_KEYWORD x = 1"], "key": "3"}},
        {"f": {"call": ["POSITIONAL_OR_KEYWORD x = 1"], "key": "2", "new": "required"}},
    ],
)
def test_a_break_is_noticed(current):
    assert list(breaks({"f": {"call": ["POSITIONAL_OR_KEYWORD x = 1"], "key": "2"}}, current, ""))
