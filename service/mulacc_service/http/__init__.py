"""Middleware, bodies, conditions and the OpenAPI document."""
