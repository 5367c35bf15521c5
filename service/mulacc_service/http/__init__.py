"""Middleware, problems, conditions and the OpenAPI document."""
