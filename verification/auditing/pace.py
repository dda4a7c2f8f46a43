"""How far a slow code is taken, unless the user names the largest size."""

import math

_SMALL = 9  # up to this size every problem is run
_QUICK = 0.08  # seconds: slower calls are made only at sizes that about double
_SLOWEST = 3.0  # seconds that a call is forecast to take, at most
_NOISE = 0.004  # seconds: less than this says nothing about growth
_POLYNOMIAL = 4.5  # a steeper growth is taken as exponential, as a plain recursion's is


class TimeBudget:
    def __init__(self, largest: int, is_limited: bool) -> None:
        self.largest = largest
        self.is_limited = is_limited
        self.seconds: dict[int, float] = {}  # the quickest call of each size
        self.skipped = 0

    def record(self, size: int, seconds: float) -> None:
        self.seconds[size] = min(seconds, self.seconds.get(size, seconds))

    def _net(self, size: int) -> float:
        """Without what every call costs, such as a program's start."""
        return self.seconds[size] - 2 * min(self.seconds.values())

    def _forecast(self, size: int) -> float:
        last = max(self.seconds)
        now = min(self._net(n) for n in self.seconds if n >= 0.95 * last)
        if now < _NOISE:
            return 0
        before = max((n for n in self.seconds if n <= 0.7 * last), default=last / 2)
        growth = math.log(
            now / max(self.seconds.get(int(before), now / 4) - min(self.seconds.values()), 1e-5)
        )
        power = growth / math.log(last / before)
        if power > _POLYNOMIAL and last < 64:
            return now * math.exp(min(50, growth * (size - last) / (last - before)))
        return now * (size / last) ** min(max(power, 1), 3)

    def admits(self, size: int, is_essential: bool = False) -> bool:
        if not self.is_limited or size <= _SMALL or not self.seconds:
            return True
        forecast = self._forecast(size)
        last = max(self.seconds)
        is_next = is_essential or size >= 1.9 * last or last < size == self.largest
        admitted = forecast <= _QUICK or (is_next and forecast <= _SLOWEST)
        self.skipped += not admitted
        return admitted

    @property
    def quick_size(self) -> int:
        """The largest on which many calls can be made."""
        if not self.skipped:
            return self.largest
        return max(n for n in self.seconds if n <= _SMALL or self._net(n) <= _QUICK / 2)
