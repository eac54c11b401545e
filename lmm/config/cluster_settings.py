"""The `cluster` section."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from lmm.config.section import Name, Section

MAX_WORKERS = 2000

_ObjectName = Annotated[str, Field(pattern=r"^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$")]


class LocalCluster(Section):
    kind: Literal["local"] = "local"
    workers: int | None = Field(None, ge=1, le=512)


class ExistingCluster(Section):
    kind: Literal["existing"]
    address: Name


class KubernetesCluster(Section):
    kind: Literal["kubernetes"]
    image: Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.:/@-]*$", max_length=400)] | None = None
    namespace: _ObjectName = "lmm"
    workers: int | tuple[int, int] = 20
    worker_cpus: int = Field(1, ge=1, le=64)
    worker_memory_gib: float | None = Field(None, ge=1, le=1024)
    scheduler_memory_gib: float = Field(2, ge=0.5, le=1024)
    spot: bool = False
    startup_seconds: int = Field(900, ge=5, le=86_400)
    idle_seconds: int = Field(300, ge=10, le=86_400)

    @field_validator("workers", mode="before")
    @classmethod
    def _is_count_or_range(cls, value: Any) -> Any:
        is_range = isinstance(value, list | tuple) and len(value) == 2
        least, most = value if is_range else (value, value)
        if not (type(least) is type(most) is int and 0 <= least <= most and 1 <= most <= MAX_WORKERS):
            raise ValueError(f"give a number from 1 to {MAX_WORKERS}, or a range such as [2, 40].")
        return value


ClusterSettings = LocalCluster | ExistingCluster | KubernetesCluster
