"""The figures that /metrics gives to Prometheus."""

from collections.abc import Callable
from functools import cache

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, generate_latest

_BUCKETS = (0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 60, 300)


class Monitor:
    """One server's registry."""

    def __init__(self) -> None:
        self._registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)

        def counter(name: str, text: str, *labels: str) -> Callable[..., Counter]:
            return cache(Counter(f"mulacc_{name}", text, labels, registry=registry).labels)

        self._requests = counter("requests", "Requests answered.", "method", "route", "status")
        self._products = counter("products", "Products computed.", "verb")
        self._engine = counter("engine_seconds", "Time spent computing products.", "verb")
        latency = Histogram(
            "mulacc_request_seconds", "Time to answer.", ["route"], buckets=_BUCKETS, registry=registry
        )
        self._latency = cache(latency.labels)

    def request(self, method: str, route: str, status: int, seconds: float) -> None:
        self._requests(method, route, status).inc()
        self._latency(route).observe(seconds)

    def product(self, verb: str, seconds: float, count: int = 1) -> None:
        self._products(verb).inc(count)
        self._engine(verb).inc(seconds)

    def gauge(self, name: str, text: str, read: Callable[[], float]) -> None:
        """Report what `read` gives at the time of each scrape."""
        Gauge(f"mulacc_{name}", text, registry=self._registry).set_function(read)

    def exposition(self) -> bytes:
        return generate_latest(self._registry)
