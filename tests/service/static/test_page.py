"""The page at /, in headless Chromium against the real server."""

import json
import shutil
import subprocess

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.server import running, server  # noqa: F401

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not path:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-quic"], timeout=300_000)


def visit(browser, url):
    """The page, which must raise no error and ask nothing of any other server."""
    page, faults = browser.new_page(), []
    page.set_default_timeout(120_000)
    page.on("pageerror", faults.append)
    page.on("request", lambda request: request.url.startswith(url) or faults.append(request.url))
    page.goto(url)
    return page, faults


@pytest.fixture(scope="module")
def page(browser, server):  # noqa: F811
    page, faults = visit(browser, server.url)
    yield page
    assert faults == []


def answered(page):
    expect(page.locator("#answer")).to_have_attribute("aria-busy", "false")
    return page.inner_text("#error" if page.is_visible("#error") else "#result")


def multiply(page, verb, **texts):
    page.select_option("#example", label="AES MixColumns")
    page.select_option("#verb", verb)
    for name, text in texts.items():
        page.fill(f"#{name}", text)
    page.click("#run")
    return answered(page)


def test_the_examples(page):
    results = {}
    for title in page.locator("#example option").all_inner_texts():
        page.select_option("#example", label=title)
        results[title] = answered(page).split(), page.inner_text("#mul"), page.inner_text("#classical")
        assert page.is_hidden("#error"), results[title]
    assert results["Strassen-Winograd, strictly in place"][1:] == ("49", "64")
    assert results["Karatsuba on 16 coefficients"][1:] == ("81", "256")
    assert results["AES MixColumns"][0] == [str(byte) for byte in bytes.fromhex("8e4da1bc")]
    assert results["Integers of any size"][0] == ["-1", "0", str(10**40)]


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_big_integers_are_exact_here_and_through_curl(page):
    x, y = 2**53 + 1, 2**64 - 1
    expected = [str((x * y - 3) % 2**64)]
    assert multiply(page, "matmul", field="Z/2^64", a=f"[[{x} −1]]", b=f"{y:#x}\n\n3.0").split() == expected
    assert json.loads(subprocess.check_output(["sh", "-c", page.inner_text("#curl")]))["c"] == [expected]


def test_text_stays_text(page):
    markup = "<img src=x onerror=alert(1)>'"
    assert "<img" in multiply(page, "matmul", field=markup).lower()
    assert "<b>" in multiply(page, "polymul", a="<b>1</b>")
    assert page.locator("img, b").count() == 0


@pytest.mark.parametrize(
    ("a", "message"),
    [
        ("1,2\n,4", "line 2, column 1: a value is missing"),
        ("1.23457E+11", "not an integer"),
        ("1 2\n3", "/a"),
    ],
)
def test_a_bad_operand_is_pointed_out(page, a, message):
    assert message in multiply(page, "matmul", a=a)
    assert page.get_attribute("#a", "aria-invalid") == "true"


def test_the_algorithms_follow_the_field(page):
    multiply(page, "polymul", field="GF(257)", a="1", b="1")
    expect(page.locator("#algorithm option[value=fft]")).to_have_count(1)
    expect(page.locator("#algorithm option[value=strassen-winograd]")).to_have_count(0)


@pytest.mark.parametrize(
    ("formula", "first", "variable", "terms"),
    [
        ("toom-3", "a₀", "c3", {"c₃", "a₁·b₂", "a₂·b₁"}),
        ("strassen-winograd", "A₁₁", "c1", {"C₁₂", "A₁₁·B₁₂", "A₁₂·B₂₂"}),
    ],
)
def test_a_schedule_borrows_and_restores(page, formula, first, variable, terms):
    page.select_option("#formula", formula)
    expect(page.locator("[data-variable=a0]")).to_have_text(first)
    borrowed = []
    while page.is_enabled("#next"):
        page.dispatch_event("#next", "click")
        borrowed.append(page.locator(".borrowed").count())
    assert max(borrowed) >= 2 and borrowed[-1] == 0
    assert {term.strip() for term in page.inner_text(f"[data-variable={variable}]").split("+")} == terms


def test_the_key_is_asked_for_and_kept_out_of_the_command(browser, tmp_path):
    with running(tmp_path, api_key="a-secret") as locked:
        page, faults = visit(browser, locked.url)
        assert "needs a key" in answered(page)
        page.fill("#key", "a-secret")
        page.press("#key", "Enter")
        expect(page.locator("#mul")).to_have_text("49")
        assert "$MULACC_API_KEY" in page.inner_text("#curl") and "a-secret" not in page.content()
        assert faults == []
