"""The study file as frozen, validated objects, a module a section."""
