"""What the product's sensors make of the truth, sound or faulty."""

from lives.plant import Reading

_FLAKY_SHARE = 0.9  # of the readings, that fail


class Sensors:
    def __init__(self, product, rng):
        self.channels = (product.voltage, product.current, product.temperature)
        self.rng, self.last = rng, None
        self.fault, self.faulty_samples = None, 0

    def break_down(self, fault):
        """One sensor fails at a time, so this ends any earlier fault."""
        self.fault, self.faulty_samples = fault, fault.samples

    def read(self, true):
        """Return the reading, and the fault that spoiled it or None."""
        reading = Reading(*map(self._measure, self.channels, true))
        fault = self.fault if self.faulty_samples else None
        if fault:
            self.faulty_samples -= 1
            value = getattr(self.last, fault.sensor) if fault.how == "stuck" else fault.value
            if fault.how != "flaky" or self.rng.random() < _FLAKY_SHARE:
                reading = reading._replace(**{fault.sensor: value})
        self.last = reading
        return reading, fault

    def count(self, mean_c):
        """The mean current by a hardware counter, which shares the shunt's errors."""
        shunt = self.channels[1]
        return mean_c * (1 + shunt.gain_error) + shunt.offset

    def _measure(self, channel, value):
        if channel is None:
            return 0.0  # the gauge ignores it
        value = value * (1 + channel.gain_error) + self.rng.gauss(channel.offset, channel.noise)
        return value if abs(value) >= channel.dead_band else 0.0
