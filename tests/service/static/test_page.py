"""The page at /, in headless Chromium against the real server."""

import json
import shutil
import subprocess

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.server import running, server  # noqa: F401

expect.set_options(timeout=30_000)
PHONE = {"width": 360, "height": 560}


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not path:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-quic"], timeout=300_000)


def visit(browser, url, **options):
    """The page, which must raise no error and ask nothing of any other server."""
    page, faults = browser.new_page(**options), []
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
    page.click("#clear")
    page.select_option("#verb", verb)
    for name, text in {"field": "10007", "a": "1", "b": "1", **texts}.items():
        page.fill(f"#{name}", text)
    page.click("#run")
    return answered(page)


def test_the_examples(page):
    results = {}
    for title in page.locator("#example option:not([hidden])").all_inner_texts():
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
    assert multiply(page, "matmul", field="Z/2^64", a=f"[[{x} −1]]", b=f"{y:#x}\n3.0").split() == expected
    assert json.loads(subprocess.check_output(["sh", "-c", page.inner_text("#curl")]))["c"] == [expected]


def test_text_stays_text(page):
    markup = "<img src=x onerror=alert(1)>'"
    assert "<img" in multiply(page, "matmul", field=markup).lower()
    assert "<b>" in multiply(page, "polymul", a="<b>1</b>")
    assert page.locator("img, b").count() == 0


@pytest.mark.parametrize(
    ("verb", "a", "b", "expected"),
    [
        ("polymul", "1 + 2x", "3x^2 - 1", "10006 10005 3 6"),
        ("polymul", "1\n2", "[3, 4]", "3 10 8"),
        ("matmul", "x\ty\n5\t7\n9\t4\n", "array([[1],\n       [2]])", "19\n17"),
        ("matmul", "[[[1, 2]], [[3, 4]]]", "1\n1", "[[[3]],\n[[7]]]"),
    ],
)
def test_the_server_reads_what_is_pasted(page, verb, a, b, expected):
    assert multiply(page, verb, a=a, b=b) == expected


@pytest.mark.parametrize(
    ("a", "message"),
    [
        ("1,2\n,4", "a: line 2, column 1"),
        ("1.23457E+11", "a: line 1, column 1"),
        ("1 2\n3", "a: line 2"),
        ("[[1, 2],\n [3]]", "a: line 2"),
        (" \n", "a is empty"),
        ("1 + 2x", "a: the text is a polynomial"),
    ],
)
def test_a_bad_operand_is_pointed_out(page, a, message):
    said = multiply(page, "matmul", a=a)
    assert said.startswith(message) and "/a" not in said
    assert page.locator("[aria-invalid]").evaluate_all("all => all.map(x => x.id)") == ["a"]


def test_polynomials_share_their_letter(page):
    assert multiply(page, "polymul", a="1 + 2t", b="1 1", modulo="t^2 - 1") == "3 3"
    assert multiply(page, "polymul", a="1 + x", b="1 + y").startswith(
        "b is in y, but another operand is in x"
    )


@pytest.mark.parametrize("verb", ["matmul", "polymul"])
def test_thousands_are_not_columns(page, verb):
    assert "thousands" in multiply(page, verb, a="1,000\n2,000")
    assert page.locator("#choices label").all_inner_texts() == ["Each number is a value"]


@pytest.mark.parametrize(
    ("a", "field", "readings"),
    [
        ("1,000\n2,000", "10007", {"Each number is a value": "1 0 2 0"}),
        (
            "3 2\n1 7\n9 4\n5 6",
            "97",
            {"Skip the header": "1 7 9 4 5 6", "Keep the first row": "3 2 1 7 9 4 5 6"},
        ),
        ("0 9\n1 7\n2 8", "97", {"Skip the first column": "9 7 8", "Keep the first column": "0 9 1 7 2 8"}),
        ("120\n011", "3", {"Each digit is a value": "1 2 0 0 1 1", "Each number is a value": "0 2"}),
    ],
)
def test_an_ambiguous_table_is_settled_by_a_choice(page, a, field, readings):
    said = multiply(page, "polymul", a=a, field=field)
    assert all(f"“{choice}”" in said for choice in readings) and "--" not in said
    for choice, values in readings.items():
        page.get_by_label(choice).check()
        assert answered(page).split() == values.split()
    page.fill("#a", "2 1\n0 2")
    page.click("#run")
    assert answered(page) == "2 1\n0 2" and page.locator("#choices input").count() == 0


def test_a_result_belongs_to_the_form_or_is_marked(page):
    assert multiply(page, "matmul", a="6", b="7") == "42" and page.is_hidden("#stale")
    for name, other, same in [("a", "5", "6"), ("field", "11", "10007"), ("c", "1", "")]:
        page.fill(f"#{name}", other)
        assert page.is_visible("#stale")
        page.fill(f"#{name}", same)
        assert page.is_hidden("#stale")
    page.select_option("#verb", "polymul")
    assert page.is_visible("#stale")
    page.click("#run")
    assert answered(page) == "42" and page.is_hidden("#stale")
    page.click("#clear")
    assert [page.input_value(f"#{name}") for name in ("a", "b", "c", "example")] == [""] * 4
    assert not any(map(page.is_visible, ["#result", "#error", "#curl", "#stale"]))


@pytest.mark.parametrize("meanwhile", ["edit", "clear"])
def test_an_answer_that_comes_late(page, meanwhile):
    held = []
    multiply(page, "matmul")
    page.route("**/matmul-acc", lambda route: held.append(route), times=1)
    with page.expect_request("**/matmul-acc"):
        page.click("#run")
    page.fill("#a", "2") if meanwhile == "edit" else page.click("#clear")
    with page.expect_request_finished(lambda request: request.url.endswith("-acc")):
        held[0].continue_()
    answered(page)
    assert page.is_visible("#result") == page.is_visible("#stale") == (meanwhile == "edit")


def test_the_form_outlives_a_visit_to_the_reference(page):
    def away_and_back():
        page.click("text=API reference")
        page.wait_for_url("**/docs")
        page.go_back()

    texts = {"field": "GF(101)", "a": "10 20", "b": "30 40", "modulo": "1 0 1"}
    assert multiply(page, "polymul", **texts) == f"{(300 - 800) % 101} {1000 % 101}"
    away_and_back()
    assert {name: page.input_value(f"#{name}") for name in texts} == texts
    assert (answered(page), page.inner_text("#result-field")) == ("5 91", "in GF(101)")
    page.fill("#a", "11")
    away_and_back()
    assert page.input_value("#a") == "11" and page.is_hidden("#result")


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


@pytest.fixture(scope="module")
def locked(tmp_path_factory):
    keys = tmp_path_factory.mktemp("page") / "keys"
    keys.write_text("a-secret read-only\nключ\n", encoding="utf-8")
    with running(keys.with_name("data"), api_key_file=keys) as started:
        yield started


def use_key(page, key):
    page.fill("#key", key)
    page.press("#key", "Enter")


@pytest.mark.parametrize("key", ["a-secret", " ключ\u00a0"])
def test_the_key_is_asked_for_and_kept_out_of_the_command(browser, locked, key):
    page, faults = visit(browser, locked.url)
    assert "needs a key" in answered(page)
    use_key(page, key)
    expect(page.locator("#mul")).to_have_text("49")
    assert "$MULACC_API_KEY" in page.inner_text("#curl") and key.strip() not in page.content()
    assert page.is_hidden("#key-form") and faults == []


def test_a_phone_shows_a_wrong_key_and_the_result(browser, locked):
    page, faults = visit(browser, locked.url, viewport=PHONE)
    for key, message in [
        ("a-secret\u200b", "character 9 is U+200B"),
        ("a\x01", "character 2 is U+0001"),
        ("a-secre", "The key is wrong."),
    ]:
        use_key(page, key)
        expect(page.locator("#key-error")).to_contain_text(message)
        expect(page.locator("#key-error")).to_be_in_viewport(ratio=1)
    page.click("#run")
    expect(page.locator("#key-error")).to_be_in_viewport(ratio=1)
    use_key(page, "a-secret")
    expect(page.locator("#mul")).to_have_text("49")
    for a, shown in [("5", "#result"), ("five?", "#error")]:
        page.evaluate("scrollTo(0, 0)")
        multiply(page, "matmul", a=a)
        expect(page.locator(shown)).to_be_in_viewport(ratio=1)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"] and faults == []
