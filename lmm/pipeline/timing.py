"""How long a job would take in the cloud. These are projections: no network has been measured."""

import math
from dataclasses import dataclass

# Assumed.
BYTES_A_SECOND_FOR_A_WORKER = 100e6
BYTES_A_SECOND_FOR_AN_ACCOUNT = 7.5e9  # Azure's smallest default limit on egress, 60 Gbit/s
SECONDS_FOR_A_TASK = 0.01

WORKER_COUNTS = (1, 20, 200)


@dataclass(frozen=True)
class Work:
    chunks: int
    bytes_to_read: float
    tasks: int
    cell_days: float  # of all members
    cell_days_a_second: float
    bytes_to_write: float
    adjustment_seconds: float = 0

    @property
    def model_seconds(self) -> float:
        return self.cell_days / self.cell_days_a_second

    @property
    def worker_seconds(self) -> float:
        return self._extraction + self.adjustment_seconds + self._simulation

    def wall_seconds(self, workers: int) -> float:
        """Without the cluster's start-up."""
        extraction = max(
            _shared(self._extraction, self.chunks, workers),
            self.bytes_to_read / BYTES_A_SECOND_FOR_AN_ACCOUNT,
        )
        return extraction + self.adjustment_seconds / workers + _shared(self._simulation, self.tasks, workers)

    @property
    def bottleneck(self) -> str:
        costs = {
            "reading the source": self._extraction,
            "the adjustment": self.adjustment_seconds,
            "the model": self.model_seconds,
            "writing the results": self._simulation - self.model_seconds,
        }
        return max(costs, key=costs.__getitem__)

    @property
    def _extraction(self) -> float:
        # Decoding overlaps with fetching, and is far faster.
        return self.bytes_to_read / BYTES_A_SECOND_FOR_A_WORKER + self.chunks * SECONDS_FOR_A_TASK

    @property
    def _simulation(self) -> float:
        return self.model_seconds + self.bytes_to_write / BYTES_A_SECOND_FOR_A_WORKER


def duration(seconds: float) -> str:
    return (
        f"{seconds:.0f} s"
        if seconds < 100
        else f"{seconds / 60:.0f} min"
        if seconds < 6000
        else f"{seconds / 3600:.1f} h"
    )


def _shared(seconds: float, tasks: int, workers: int) -> float:
    return seconds / tasks * math.ceil(tasks / workers) if tasks else 0
