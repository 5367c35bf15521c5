import json
import re
from pathlib import Path

from mulacc_service.settings import Settings
from tests.service.checks import result

ROOT = Path(__file__).parents[3]


def test_the_committed_schema_is_current(http):
    committed = json.loads((ROOT / "openapi.json").read_text())
    assert result(http.get("/openapi.json")) == committed, "run: python -m mulacc_service.app > openapi.json"


def test_the_examples_of_products_work(http):
    schema = result(http.get("/openapi.json"))
    for path in (path for path in schema["paths"] if path.endswith("-acc")):
        body = schema["paths"][path]["post"]["requestBody"]["content"]["application/json"]["schema"]
        (example,) = schema["components"]["schemas"][body["$ref"].rpartition("/")[2]]["examples"]
        assert "c" in result(http.post(path, json=example))


def test_docs_need_no_internet(http):
    page = http.get("/docs").text
    assets = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert "//" not in "".join(assets) and len(assets) >= 2
    assert all(http.get(asset).status_code == 200 for asset in assets)


def test_every_setting_is_in_the_manual():
    manual = (ROOT / "docs" / "guide" / "settings.md").read_text()
    assert set(re.findall(r"^\| `--([a-z-]+)` \|", manual, re.MULTILINE)) == {
        name.replace("_", "-") for name in Settings.model_fields
    }
