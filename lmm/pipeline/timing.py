"""Estimate how long a job would take in the cloud. The network speeds are assumed, not measured."""

import math
from dataclasses import dataclass

# These values are assumed.
BYTES_A_SECOND_FOR_A_WORKER = 100e6
BYTES_A_SECOND_FOR_AN_ACCOUNT = 7.5e9  # Azure's smallest default limit on egress, 60 Gbit/s
SECONDS_FOR_A_TASK = 0.01

# These values were measured by `make bench`, on loopback and local disk.
SECONDS_FOR_A_REQUEST = 0.004  # of a core, in Azure's library
SECONDS_AROUND_A_CELL_DAY = 20e-9  # of a simulation task, outside the models
SECONDS_TO_CHECK_A_FILE = 2.5e-5
SECONDS_TO_PUBLISH = (1.0, 2e-7)  # a fixed time, and a time for each yearly value
SECONDS_TO_REPORT = (16.0, 1.2e-6)

WORKER_COUNTS = (1, 20, 200)


@dataclass(frozen=True)
class Simulating:
    """Describes the simulation tasks that are left. Their transfers overlap with their computing."""

    tasks: int
    cell_days: float  # of all members
    cell_days_a_second: float
    requests: float  # to read the cache, and to write the chunks
    bytes_to_move: float

    @property
    def model_seconds(self) -> float:
        return self.cell_days / self.cell_days_a_second

    @property
    def seconds(self) -> float:
        around = self.cell_days * SECONDS_AROUND_A_CELL_DAY + self.requests * SECONDS_FOR_A_REQUEST
        return max(self.model_seconds + around, self.bytes_to_move / BYTES_A_SECOND_FOR_A_WORKER)


@dataclass(frozen=True)
class Work:
    planning_seconds: float
    chunks: int  # of the source, that are left to read
    bytes_to_read: float
    bytes_to_cache: float
    adjustment_seconds: float
    simulating: Simulating
    files: int  # in the whole run
    yearly_values: int  # one for each scenario, member, year and place

    @property
    def worker_seconds(self) -> float:
        return self._extraction + self.adjustment_seconds + self.simulating.seconds

    @property
    def serial_seconds(self) -> dict[str, float]:
        """Return the time of each step that runs in one process, however many workers there are."""
        return {
            "plan": self.planning_seconds,
            "check": self.files * SECONDS_TO_CHECK_A_FILE,
            "publish": SECONDS_TO_PUBLISH[0] + self.yearly_values * SECONDS_TO_PUBLISH[1],
            "report": SECONDS_TO_REPORT[0] + self.yearly_values * SECONDS_TO_REPORT[1],
        }

    def wall_seconds(self, workers: int) -> float:
        """Return the elapsed time from planning to the report, without the cluster's start-up."""
        extraction = max(
            _shared(self._extraction, self.chunks, workers),
            self.bytes_to_read / BYTES_A_SECOND_FOR_AN_ACCOUNT,
        )
        simulation = max(
            _shared(self.simulating.seconds, self.simulating.tasks, workers),
            self.simulating.bytes_to_move / BYTES_A_SECOND_FOR_AN_ACCOUNT,
        )
        return extraction + self.adjustment_seconds / workers + simulation + sum(self.serial_seconds.values())

    @property
    def bottleneck(self) -> str:
        """Return the activity that takes the largest part of the workers' time."""
        costs = {
            "reading the source": self._extraction,
            "the bias adjustment": self.adjustment_seconds,
            "the model": self.simulating.model_seconds,
            "reading the cache and writing the results": self.simulating.seconds
            - self.simulating.model_seconds,
        }
        return max(costs, key=costs.__getitem__)

    @property
    def _extraction(self) -> float:
        # Decoding overlaps with fetching, and is far faster.
        moving = (self.bytes_to_read + self.bytes_to_cache) / BYTES_A_SECOND_FOR_A_WORKER
        return moving + self.chunks * SECONDS_FOR_A_TASK


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    if seconds < 6000:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h"


def _shared(seconds: float, tasks: int, workers: int) -> float:
    return seconds / tasks * math.ceil(tasks / workers) if tasks else 0
