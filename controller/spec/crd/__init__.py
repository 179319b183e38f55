"""Generates the CRD. Start with `definition`, which puts together the OpenAPI `schema` and the CEL `rules`."""
