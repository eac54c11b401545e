"""A finished run in a few lines of text, from its manifest."""

from typing import Any

from rich.filesize import decimal

_FORMS = {"mean": "#.3g", "season_days": ".1f"}


def work_done(manifest: dict[str, Any], is_new: bool) -> str:
    if not is_new:
        return "Nothing has changed: this run is already complete and up to date."
    return (
        f"Done in {manifest['timings']['total']:.0f} s: read {decimal(manifest['bytes_read'])} "
        f"from {manifest['chunks_read']:,} source chunks, wrote {decimal(manifest['bytes_written'])}."
    )


def headline_table(manifest: dict[str, Any]) -> tuple[str, list[str], list[list[str]]]:
    """A title, a header and rows of text."""
    facts = manifest["headline"]
    if not facts["rows"]:
        return "The run holds no whole year, so there are no period means.", [], []
    rows = []
    for row in facts["rows"]:
        above, cells = row["cells_above_threshold"], row["cells"]
        share = f"{above} of {cells} ({above / cells:.1%})" if cells else "no whole year"
        mean, days = ("-" if row[key] is None else format(row[key], form) for key, form in _FORMS.items())
        rows.append([row["scenario"], row["period"], share, mean, days])
    symbol = manifest["result"]["symbol"].replace("₀", "0")
    header = [
        "Scenario",
        "Period",
        f"Cells with {symbol} > {facts['threshold']:g}",
        f"Mean {symbol}",
        "Season, days a year",
    ]
    return f"{'SYNTHETIC result' if manifest['synthetic'] else 'Result'} for {facts['of']}:", header, rows
