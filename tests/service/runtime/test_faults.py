"""Faults inside the server, which only a test in its own process can cause."""

import asyncio

import httpx
import pytest

from mulacc.errors import VerificationFailed
from mulacc.running.execution import PreparedKernel
from mulacc.verbs import matmul
from mulacc_service import app
from mulacc_service.runtime import deadline
from mulacc_service.settings import Settings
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

    monkeypatch.setattr(matmul, "verify_matmul", lambda *_: confirm)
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


@pytest.mark.parametrize(("durability", "state"), [("journal", "clean"), ("none", "dirty")])
@pytest.mark.parametrize("limit", ["sync", "job"])
def test_a_product_that_outruns_its_estimate_is_stopped(tmp_path, monkeypatch, limit, durability, state):
    monkeypatch.setattr(PreparedKernel, "cost", 0.0)
    monkeypatch.setattr(deadline, "GRACE_SECONDS", 0.0)
    settings = Settings(data_dir=tmp_path, **{f"max_{limit}_seconds": 0.01})
    slow = {"algorithm": "karatsuba", "threshold": 1, "durability": durability}
    application = app.create_app(settings)

    async def session(http):
        for name, length in (("a", 1 << 20), ("b", 1 << 20), ("c", 1 << 21)):
            await http.put(f"/buffers/{name}", json={"field": 17, "shape": [length], "fill": "random"})
            slow[name] = {"buffer": name}
        paths = [f"/buffers/{name}/data?format=npy" for name in ("abc" if state == "clean" else "ab")]
        before = [(await http.get(path)).content for path in paths]
        if limit == "sync":
            error = problem(await http.post("/polymul-acc", json=slow), 413, "too_large")
        else:
            job = (await http.post("/polymul-acc", json=slow, headers={"Prefer": "respond-async"})).json()
            await application.state.service.jobs.find(job["id"]).finished.wait()
            error = result(await http.get(f"/jobs/{job['id']}"))["error"]
        assert error["status"] == 413 and f"--max-{limit}-seconds" in error["detail"]
        assert [(await http.get(path)).content for path in paths] == before
        assert result(await http.get("/buffers/c"))["state"] == state
        await application.state.service.close()

    asyncio.run(
        session(httpx.AsyncClient(transport=httpx.ASGITransport(application), base_url="http://mulacc"))
    )
