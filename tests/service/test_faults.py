"""Faults inside the server, which only a test in its own process can cause."""

import asyncio

import httpx
import pytest

from mulacc import products
from mulacc.errors import VerificationFailed
from mulacc_service import app
from tests.service.checks import problem, result


@pytest.mark.parametrize(
    ("fault", "status", "code"),
    [
        (VerificationFailed("c is wrong"), 500, "verification_failed"),
        (KeyError("an operand"), 500, "internal_error"),
        (MemoryError(), 503, "busy"),
    ],
)
def test_a_product_that_fails_after_writing_is_rolled_back(tmp_path, monkeypatch, fault, status, code):
    def confirm():
        raise fault

    monkeypatch.setattr(products, "verify_matmul", lambda *_: confirm)
    monkeypatch.setenv("MULACC_DATA_DIR", str(tmp_path))
    app.__getattr__.cache_clear()

    async def session():
        async with httpx.AsyncClient(
            transport=httpx.ASGITransport(app.app), base_url="http://mulacc"
        ) as http:
            await http.put("/buffers/C", json={"field": 17, "values": [[1]]})
            request = {"a": [[2]], "b": [[3]], "c": {"buffer": "C"}, "verify": True}
            failure = problem(await http.post("/matmul-acc", json=request), status, code)
            assert "an operand" not in failure["detail"]
            assert result(await http.get("/buffers/C/data")) == [[1]]
            assert result(await http.get("/buffers/C"))["version"] == 1
        await app.app.state.service.close()

    asyncio.run(session())
    assert (tmp_path / "buffers").is_dir()
