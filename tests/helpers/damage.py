"""Ways to damage a valid file."""


def with_wrong_bytes(data, rng):
    """`data` with one random stretch of bytes removed, repeated or replaced."""
    start = rng.randrange(len(data))
    end = start + rng.choice([0, 1, 1, 1, 2, 20, len(data)])
    noise = rng.randbytes(1)
    filler = rng.choice([b"", noise, noise, data[start:end] * 2, *b'" , \0 \r < &'.split(b" ")])
    return data[:start] + filler + data[end:]
