"""List the CIL stores in a STAC API or a static catalog."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import pystac
import requests
from pystac_client import Client, ConformanceClasses
from pystac_client.exceptions import APIError
from pystac_client.stac_api_io import StacApiIO
from pystac_client.warnings import PystacClientWarning
from tenacity import Retrying, retry_if_exception, stop_after_attempt, wait_exponential

from lmm.core.errors import InputError, LmmError, first_line
from lmm.core.retries import NO_RETRIES
from lmm.core.wording import counted
from lmm.sources.series import SeriesId
from lmm.storage.local_paths import is_windows
from lmm.storage.location import Location
from lmm.weather.units import VARIABLES

# In order of preference. CanESM5 was relicensed from CC BY-SA to CC BY, and may be listed under both.
COLLECTIONS = {
    "cil-gdpcir-cc-by": "CC-BY-4.0",
    "cil-gdpcir-cc0": "CC0-1.0",
    "cil-gdpcir-cc-by-sa": "CC-BY-SA-4.0",
}

TIMEOUT_SECONDS = 40.0  # the API gives up, with a 504, after 30
ATTEMPTS = 6
FIRST_WAIT_SECONDS = 1.0
MAX_ITEMS = 10_000


@dataclass(frozen=True)
class Asset:
    href: str
    item: str
    collection: str | None
    licence: str
    model_licence: str | None
    storage_options: dict[str, Any] = field(repr=False)

    @property
    def is_signed_on_reading(self) -> bool:
        """Whether it is read with Planetary Computer tokens. A saved "credential" has probably expired."""
        other_access = {"connection_string", "account_key", "sas_token", "anon"}
        return "account_name" in self.storage_options and not self.storage_options.keys() & other_access


def list_assets(catalog: str) -> dict[SeriesId, Asset]:
    try:
        if not (assets := _assets(_items(catalog))):
            raise InputError(f"The catalog {catalog} lists no CIL stores. Check source.catalog.")
        return assets
    except LmmError:
        raise
    except (APIError, requests.RequestException) as error:
        status = getattr(error, "status_code", None)
        cause = f"HTTP {status}" if status else "no answer"
        if not _is_transient(error):
            raise InputError(f"The catalog {catalog} gave {cause}. Check source.catalog.") from None
        raise LmmError(
            f"The catalog {catalog} gave {cause} in {counted(_attempts(), 'attempt')}. Check the connection "
            "and source.catalog, or try later; `lmm demo` works offline."
        ) from error
    except FileNotFoundError as error:
        raise InputError(f"The catalog file {error} does not exist. Check source.catalog.") from None
    except Exception as error:  # pystac raises many kinds for JSON that is not what it expects
        raise InputError(
            f"{catalog} is not a whole STAC catalog ({first_line(error)}). Check source.catalog."
        ) from error


def _items(catalog: str) -> Iterable[pystac.Item]:
    # pystac would drop the server from the links of a catalog on a Windows share, unless it is a URL.
    href = f"file://{catalog}" if is_windows() and catalog.startswith("//") else catalog
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PystacClientWarning)  # it warns that a static catalog is not an API
        # The timeout goes to the client, which would erase one that was given to its reader.
        client = Client.from_file(href, stac_io=_RetryingIO(max_retries=0), timeout=TIMEOUT_SECONDS)
        if client.conforms_to(ConformanceClasses.ITEM_SEARCH):
            # Unfiltered: there are only about 110 items, and errors can then say what is available.
            items = client.search(collections=list(COLLECTIONS), limit=250, max_items=MAX_ITEMS + 1).items()
        else:
            items = pystac.Catalog.from_file(href, client._stac_io).get_items(recursive=True)
        listed_items = [item for _, item in zip(range(MAX_ITEMS + 1), items, strict=False)]
    if len(listed_items) > MAX_ITEMS:
        raise InputError(f"The catalog {catalog} has over {MAX_ITEMS:,} items. Point to the CIL part of it.")
    return listed_items


def _assets(items: Iterable[pystac.Item]) -> dict[SeriesId, Asset]:
    ranks = {name: rank for rank, name in enumerate(COLLECTIONS)}
    chosen: dict[tuple[str, str], pystac.Item] = {}
    for item in sorted(items, key=lambda item: (ranks.get(item.collection_id or "", len(ranks)), item.id)):
        model, scenario = item.properties.get("cmip6:source_id"), item.properties.get("cmip6:experiment_id")
        if model and scenario:
            chosen.setdefault((model, scenario), item)
    return {
        SeriesId(model, scenario, variable): Asset(
            href=asset.get_absolute_href() or asset.href,
            item=item.id,
            collection=item.collection_id,
            licence=item.properties.get("license") or COLLECTIONS.get(item.collection_id or "", "not stated"),
            model_licence=item.properties.get("cmip6:license"),
            storage_options=asset.extra_fields.get("xarray:open_kwargs", {}).get("storage_options")
            or asset.extra_fields.get("xarray:storage_options", {}),
        )
        for (model, scenario), item in sorted(chosen.items(), key=lambda pair: pair[0])
        for variable, asset in item.assets.items()
        if variable in (*VARIABLES["temperature"], "pr")
    }


def _attempts() -> int:
    return 1 if NO_RETRIES.is_set() else ATTEMPTS


def _is_transient(error: BaseException) -> bool:
    status = getattr(error, "status_code", None)
    return isinstance(error, APIError | requests.RequestException) and (
        not status or status == 429 or status >= 500
    )


class _RetryingIO(StacApiIO):
    """Retries every request, including those for later pages, and reads static catalogs from any storage."""

    def request(self, *args: Any, **kwargs: Any) -> str:
        retrying = Retrying(
            retry=retry_if_exception(_is_transient),
            stop=stop_after_attempt(_attempts()),
            wait=wait_exponential(FIRST_WAIT_SECONDS),
            reraise=True,
        )
        return retrying(super().request, *args, **kwargs)

    def read_text(self, source: Any, *args: Any, **kwargs: Any) -> str:
        href = (source.get_absolute_href() or source.href) if isinstance(source, pystac.Link) else str(source)
        if href.startswith(("http://", "https://")):
            return super().read_text(source, *args, **kwargs)
        return Location(href).read().decode("utf-8-sig")
