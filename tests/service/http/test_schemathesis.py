"""Requests generated from the schema, valid and not, get no 500 and no answer outside the schema."""

import os
import re
import subprocess
import sys

from tests.support.serving import running

# 503 (no cluster) and 507 (the quota) are documented refusals. A 500 is in the schema too, but never right.
CONFIG = """
[checks]
enabled = false
not_a_server_error = { enabled = true, expected-statuses = ["2xx", "3xx", "4xx", "503", "507"] }
status_code_conformance.enabled = true
content_type_conformance.enabled = true
response_headers_conformance.enabled = true
response_schema_conformance.enabled = true

[dictionaries.fields]
values = ["GF(17)", "Z/2^64", "GF(2^8)", "GF(7^3)", "bn254", "Z"]

[parameters]
"body.field" = { dictionary = "fields", probability = 0.8 }
"query.field" = { dictionary = "fields", probability = 0.8 }
"""


def test_schemathesis_finds_nothing(tmp_path):
    examples = os.environ.get("SCHEMATHESIS_EXAMPLES", "10")
    (tmp_path / "schemathesis.toml").write_text(CONFIG)
    limits = {"max_buffer_bytes": 1 << 20, "max_result_bytes": 1 << 20, "max_formulas": 2}
    with running(tmp_path / "data", **limits) as server:
        command = [sys.executable, "-m", "schemathesis.cli", "run", f"{server.url}/openapi.json"]
        options = ["--phases=examples,coverage,fuzzing", f"--max-examples={examples}", "--seed=1"]
        quiet = ["--suppress-health-check=all", "--request-timeout=200", "--no-color"]
        done = subprocess.run([*command, *options, *quiet], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        log = server.log.read_text()
    assert len(re.findall(r'"status": 20\d', log)) > 50
    assert '"level": "error"' not in log
