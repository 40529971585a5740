"""Which picture is coded when, from which references."""
