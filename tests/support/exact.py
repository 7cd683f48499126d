"""What fixed.h and approx.h compute, stated in Python's unbounded integers."""

import math

MAX = 2**31 - 1
ONE = 2**30


def floor_shift(value, shift):
    return value // 2**shift


def round_shift(value, shift):
    """To nearest, with ties upwards."""
    return (2 * value + 2**shift) // 2 ** (shift + 1)


def clamp(value, low, high):
    return sorted((low, value, high))[1]


def saturate(value):
    return clamp(value, -MAX, MAX)


def signed(bits):
    return (bits + 2**31) % 2**32 - 2**31


def mul30(a, b):
    return signed(round_shift(a * b, 30))


def blend(start, end, share):
    return start + mul30(end - start, share)


def pair30(a, b, c, d):
    return round_shift(a * b + c * d, 30)


def mul_shift(a, b, shift):
    return saturate(round_shift(a * b, shift))


def div_shift(a, b, shift):
    size = abs(a) * 2**shift // abs(b) if b else MAX * (a != 0)
    return saturate(-size if (a < 0) != (b < 0) else size)


def inverse_root(value):
    """A seed in Q7, one Newton step to Q14, and a series in what is left."""
    seed = round(128 / math.sqrt((value // 2**25 + 0.5) / 32))
    gap = 3 * 2**28 - value // 2**16 * seed**2
    rough = seed * (gap // 2**14) // 2**8
    error = ONE - 4 * round_shift(value * rough**2, 30)
    series = error // 2 + round_shift(3 * (error // 2**8) ** 2, 17)
    return rough * 2**15 + round_shift(rough * series, 15)


def root(value):
    if value == 0:
        return 0
    half = (value.bit_length() + 1) // 2
    scaled = value * 2**30 // 4**half
    return saturate(round_shift(round_shift(scaled * inverse_root(scaled), 29) * 2**half, 30))


def ratio(a, b, shift):
    length = b.bit_length()
    reciprocal = round_shift(inverse_root(b * 2 ** (31 - length)) ** 2, 28)
    return mul_shift(a, reciprocal, 29 + length - shift)


def settle(spans):
    """A series for a small share of the span, then doublings. Returns (settled, mean)."""
    halvings = (spans // 2**20).bit_length()
    x = spans * 2**6 // 2**halvings
    tail = ONE // 6 - x // 2**15 * 1365
    mean = ONE - round_shift(x * (ONE // 2 - round_shift(x * tail, 30)), 30)
    settled = round_shift(x * mean, 30)
    for _ in range(halvings):
        mean = round_shift(mean * (ONE - settled // 2), 30)
        settled = ONE - round_shift((ONE - settled) ** 2, 30)
    return settled, mean
