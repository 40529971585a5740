"""MVC files as input."""
