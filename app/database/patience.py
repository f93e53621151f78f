"""How long each kind of wait lasts, in seconds."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Patience:
    """Silence is limited, and work is not: a statement or a transaction may take any time."""

    for_silence: float  # of the server, or of a lock's holder

    @property
    def between_pulses(self) -> float:
        return min(self.for_silence / 5, 1.0)

    @property
    def between_looks(self) -> float:
        """At the holder of a lock."""
        return self.for_silence / 5

    @property
    def for_the_pool(self) -> float:
        return 2 * self.for_silence

    @property
    def for_a_transfer(self) -> float:
        """Of one statement or its rows, during which no pulse can be sent."""
        return 3 * self.for_silence

    @property
    def for_the_unseen(self) -> float:
        """A lock's holder that shows no sign of life, and cannot be stopped."""
        return 4 * self.for_silence
