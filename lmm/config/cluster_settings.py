"""The `cluster` section."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from lmm.config.section import Name, Section

MAX_WORKERS = 2000

_ObjectName = Annotated[str, Field(pattern=r"^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$")]


class LocalCluster(Section):
    kind: Literal["local"] = Field("local", description="Run on this machine.")
    workers: int | None = Field(
        None, ge=1, le=512, description="The number of worker processes. By default, the job's size decides."
    )


class ExistingCluster(Section):
    kind: Literal["existing"] = Field("existing", description="Run on a Dask cluster that you have started.")
    address: Name = Field(description="The scheduler's address, such as tcp://host:8786.")


class KubernetesCluster(Section):
    kind: Literal["kubernetes"] = Field(description="Start a Dask cluster on Kubernetes for the run.")
    image: Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.:/@-]*$", max_length=400)] | None = Field(
        None, description="lmm's container image. By default, that of the flow's pod."
    )
    namespace: _ObjectName = Field("lmm", description="The Kubernetes namespace.")
    workers: int | tuple[int, int] = Field(
        20, description="The number of workers, or the least and the most."
    )
    worker_cpus: int = Field(1, ge=1, le=64, description="The CPUs of each worker.")
    worker_memory_gib: float | None = Field(
        None, ge=1, le=1024, description="The memory of each worker, in GiB. By default, 3 for each CPU."
    )
    scheduler_memory_gib: float = Field(
        2, ge=0.5, le=1024, description="The memory of the scheduler, in GiB."
    )
    spot: bool = Field(False, description="Whether the workers run on spot nodes.")
    startup_seconds: int = Field(
        900, ge=5, le=86_400, description="How long the scheduler and the first worker may take to start."
    )
    idle_seconds: int = Field(
        300, ge=10, le=86_400, description="How long the cluster keeps running after its job was killed."
    )

    @field_validator("workers", mode="before")
    @classmethod
    def _is_count_or_range(cls, value: Any) -> Any:
        is_range = isinstance(value, list | tuple) and len(value) == 2
        least, most = value if is_range else (value, value)
        if not (type(least) is type(most) is int and 0 <= least <= most and 1 <= most <= MAX_WORKERS):
            raise ValueError(f"give a number from 1 to {MAX_WORKERS}, or a range such as [2, 40].")
        return value


ClusterSettings = LocalCluster | ExistingCluster | KubernetesCluster
