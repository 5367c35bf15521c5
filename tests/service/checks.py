"""What the service's tests ask of an answer."""

import time

import numpy as np

from tests.support.oracles import matrix_product

JSON = {"Content-Type": "application/json"}


def result(response):
    assert response.status_code == 200, response.text
    return response.json()


def integers(values):
    return [integers(item) for item in values] if isinstance(values, list) else int(values)


def problem(response, status, code, pointer=None, says=""):
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    document = response.json()
    assert (document["status"], document["code"]) == (status, code), document
    assert document["title"] and says in document["detail"], document
    assert pointer in (None, document["pointer"]), document
    return document


def values_of(http, operand, **query):
    return result(http.get(f"/buffers/{operand['buffer']}/data", params=query))


def matmul(a, b, modulus):
    return matrix_product(np.array(a, object), np.array(b, object), modulus).tolist()


def until(condition):
    """The first true value of `condition`. Polls are counted, so that a paused machine fails nothing."""
    for _ in range(6000):
        if value := condition():
            return value
        time.sleep(0.01)
    raise AssertionError("the condition never held")
