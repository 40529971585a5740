"""Random damage to NAL units and to their order, for the fuzzing tests."""


def mutated_bytes(data, rng):
    """Mostly in the opening, where the headers are."""
    at = min(int(rng.expovariate(1 / rng.choice((4, 16, len(data))))), len(data) - 1)
    flipped = bytes([data[at] ^ 1 << rng.randrange(8)])
    middle = rng.choice(
        (flipped, flipped, flipped, b"", rng.randbytes(rng.randint(1, 4)), b"\xff" * 9, b"\0\0\3" * 3)
    )
    return (data[:at] + middle + (b"" if rng.random() < 0.1 else data[at + 1 :])) or b"\1"


def mutated(units, rng):
    units = [list(unit) for unit in units]
    for _ in range(rng.choice((1, 1, 2, 5))):
        unit = rng.choice([unit for unit in (units[0], *units) if unit])
        at, other = rng.randrange(len(unit)), rng.randrange(len(units))
        action = rng.randrange(10)
        if action == 0:
            del unit[at]
        elif action == 1:
            units[other].insert(rng.randrange(4), unit[at])
        elif action == 2:
            units.insert(rng.randrange(len(units)), list(units.pop(other)))
        else:  # in every copy, so that parameter sets stay alike
            swap = {unit[at]: mutated_bytes(unit[at], rng)}
            units = [[swap.get(coded, coded) for coded in each] for each in units]
    return units
