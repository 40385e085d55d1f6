import json

import pytest
from typer.testing import CliRunner

from pdsched_async.cli.app import app_with


@pytest.mark.parametrize(
    ("kind", "key"), [("scenario", "windows"), ("result", "upper_bound"), ("log", "sender")]
)
def test_each_format_has_a_schema(kind, key):
    shown = CliRunner().invoke(app_with(), ["schema", kind])
    schema = json.loads(shown.stdout)
    assert "json-schema.org" in schema["$schema"]
    assert any(key in part.get("properties", ()) for part in (schema, *schema["$defs"].values()))


def test_an_unknown_format_is_a_usage_error():
    assert CliRunner().invoke(app_with(), ["schema", "nonsense"]).exit_code == 2
