"""The high-level syntax of MVC streams: writing, containers, decoding and verifying."""
