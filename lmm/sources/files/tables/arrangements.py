"""Find each variable in a table. It may have one column, a column for each site, or its own rows."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from lmm.core.errors import InputError
from lmm.sources.files.names import moisture_role, role_by_name, roles_mentioned
from lmm.sources.files.roles import TAKEN_AS_MEAN
from lmm.sources.files.tables.columns import (
    key_of,
    kind_of,
    name_and_units,
    units_in_suffix,
    without_brackets,
)
from lmm.sources.files.tables.sheet import Sheet
from lmm.sources.files.tables.site_columns import site_column_key
from lmm.weather.units import MAIN_QUANTITIES, QUANTITY_OF, VARIABLES, Quantity, conversion, is_units_of

_BARE = {"max": "tasmax", "min": "tasmin", "mean": "tas", "avg": "tas"}


@dataclass(frozen=True, eq=False)
class Variable:
    name: str
    role: str | None
    units: str | None
    columns: list[int]
    sites: list[str] | None = None  # of the columns, in a wide table
    rows: np.ndarray | None = None  # where a column names each row's variable
    warnings: list[str] = field(default_factory=list)
    product: str | None = None  # the product whose conventions give the units and the next two fields
    fill_values: tuple[float, ...] = ()
    has_failed: np.ndarray | None = None  # whether each row failed the product's quality control
    has_more_sites: bool = False  # whether 0.2.0 may have missed some of its columns


def variables_of(
    sheet: Sheet, date_columns: set[int], quantity: Quantity, asked: str | None, file_name: str
) -> list[Variable]:
    """Return the table's variables that may hold this quantity."""
    roles = VARIABLES[quantity]
    kinds = _kinds(sheet, date_columns, quantity)
    if {"element", "value"} <= set(kinds.values()):
        return _in_rows(sheet, {kind: at for at, kind in kinds.items()}, quantity, asked)
    if asked and "*" in asked:
        return _by_pattern(sheet, list(kinds), asked, quantity)
    headings = {at: name_and_units(sheet.names[at]) for at in kinds}
    named = [at for at in kinds if asked and _is_headed(sheet.names[at], asked)]
    known = named or [at for at, kind in kinds.items() if kind in roles and not asked]
    if known:
        if len({sheet.names[at] for at in known}) < len(known):
            raise InputError(f"{sheet.label} has two columns headed '{sheet.names[known[0]]}'. Rename one.")
        return [
            Variable(
                asked or sheet.names[at],
                kinds[at] if kinds[at] in QUANTITY_OF else None,
                headings[at][1] or _units_in_titles(sheet, headings[at][0], quantity),
                [at],
            )
            for at in known
        ]
    unknown = [at for at, kind in kinds.items() if kind in (None, "value")]
    if "value" in kinds.values():
        unknown = [at for at in unknown if kinds[at] == "value" or not sheet.holds_names(at)]
    if by_site := _variable_and_site(sheet, unknown, quantity):
        return [
            variable for variable in by_site if (variable.name == asked if asked else variable.role in roles)
        ]
    is_long = set(kinds.values()) & {"site", "lat", "lon", "other", *QUANTITY_OF}
    if (
        not unknown
        or (asked and role_by_name(asked, quantity) not in roles)
        or (is_long and [kinds[at] for at in unknown] != ["value"])
    ):
        return []
    return _unnamed(sheet, unknown, quantity, roles, asked, file_name)


def variables_of_stations(
    sheet: Sheet, quantity: Quantity, asked: str | None, file_name: str
) -> list[Variable]:
    """Return the variable of a table whose columns after the first are all stations, whatever their names."""
    columns, roles = list(range(1, len(sheet.names))), VARIABLES[quantity]
    if asked and "*" in asked:
        return _by_pattern(sheet, columns, asked, quantity)
    if asked and role_by_name(asked, quantity) not in roles:
        return []
    variables = _unnamed(sheet, columns, quantity, roles, asked, file_name)
    return [replace(variable, sites=variable.sites or sheet.names[1:]) for variable in variables]


def refuse_contradicting_units(sheet: Sheet, variable: Variable, quantity: Quantity) -> None:
    """Refuse a column whose heading and row of units disagree, as "rain_mm" above "in" does."""
    if not variable.units or quantity == "humidity" or not is_units_of(quantity, variable.units):
        return
    row = sheet.header.units if len(sheet.names) == len(sheet.header.names) else ()
    for at in variable.columns:
        for units in filter(None, (units_in_suffix(sheet.names[at]), *row[at : at + 1])):
            # "mm" may be short for "mm/h".
            is_short_form = variable.units.startswith(f"{units}/") or units.startswith(f"{variable.units}/")
            if units == variable.units or is_short_form or not is_units_of(quantity, units):
                continue
            first, second = (conversion(quantity, text, sheet.label, "") for text in (units, variable.units))
            if not np.allclose((first.scale, first.offset), (second.scale, second.offset)):
                raise InputError(
                    f"{sheet.label} gives the column '{without_brackets(sheet.names[at])}' two units: "
                    f"{units} and {variable.units}. State the right ones as {quantity}: "
                    "{path: ..., units: ...}."
                )


def _is_headed(heading: str, name: str) -> bool:
    spellings = (heading, without_brackets(heading), name_and_units(heading)[0])
    return name.lower() in map(str.lower, spellings)


def _kinds(sheet: Sheet, skipped: set[int], quantity: Quantity) -> dict[int, str | None]:
    """Return the kind of each column. "Max" and "Min" together are temperatures, if no other column holds the
    extremes.
    """
    kinds = {at: kind_of(name) for at, name in enumerate(sheet.names) if at not in skipped}
    bare = {key_of(name_and_units(sheet.names[at])[0]): at for at, kind in kinds.items() if kind is None}
    if {"max", "min"} <= bare.keys() and not {"tasmax", "tasmin"} & set(kinds.values()):
        has_mean = "tas" in kinds.values()
        kinds |= {
            at: _BARE[key]
            for key, at in bare.items()
            if key in _BARE and not (has_mean and _BARE[key] == "tas")
        }
    if quantity not in MAIN_QUANTITIES:
        kinds |= {at: role for at in kinds if (role := moisture_role(name_and_units(sheet.names[at])[0]))}
    return kinds


def _unnamed(
    sheet: Sheet,
    columns: list[int],
    quantity: Quantity,
    roles: tuple[str, ...],
    asked: str | None,
    file_name: str,
) -> list[Variable]:
    """Read the columns as one variable, which only the file name or the title can identify."""
    headings = [name_and_units(sheet.names[at]) for at in columns]
    stated = {units for _, units in headings}
    is_in_headings = all(units and is_units_of(quantity, units) for units in stated)
    by_file, by_title = (
        roles_mentioned(text, quantity) for text in (file_name, " ".join(sheet.header.titles))
    )
    mentioned = by_title if not by_file or (by_file == {"tas"} and by_title & set(roles)) else by_file
    has_others_units = any(
        units
        and not is_units_of(quantity, units)
        and any(is_units_of(other, units) for other in MAIN_QUANTITIES)
        for units in stated
    )
    if quantity not in MAIN_QUANTITIES and not (asked or mentioned):
        return []
    if has_others_units or (mentioned and not mentioned & set(roles) and not asked):
        return []
    if len(columns) > 1 and (names := [sheet.names[at] for at in columns[:20] if sheet.holds_names(at)]):
        raise InputError(
            f"{sheet.label}: the column '{names[0]}' holds text, not weather. If it names the sites, add "
            f"{site_column_key(names[0])}. If it marks missing values, list them in 'missing_values'. "
            "Otherwise, delete it."
        )
    matching_roles, warnings = mentioned & set(roles), []
    role = (
        role_by_name(asked, quantity)
        if asked
        else matching_roles.pop()
        if len(matching_roles) == 1
        else roles[0]
    )
    if not asked and quantity == "temperature" and len(mentioned & set(roles)) != 1:
        warnings.append(TAKEN_AS_MEAN)
    if is_in_headings and len(stated) > 1:
        raise InputError(
            f"{sheet.label} has columns in different units: {', '.join(sorted(map(str, stated)))}. Use one."
        )
    units = stated.pop() if is_in_headings else _units_in_titles(sheet, "", quantity)
    sites = [
        name if is_in_headings else sheet.names[at] for at, (name, _) in zip(columns, headings, strict=True)
    ]
    is_value = len(columns) == 1 and kind_of(sheet.names[columns[0]]) == "value"
    return [
        Variable(asked or str(role), role, units, columns, None if is_value else sites, warnings=warnings)
    ]


def _variable_and_site(sheet: Sheet, columns: list[int], quantity: Quantity) -> list[Variable]:
    """Return the variables in headings such as "Gulu_tmax" and "Gulu_rain".

    They must all have the same sites.
    """
    site_columns: dict[tuple[str, str | None], dict[str, int]] = defaultdict(dict)
    for at in columns:
        name, units = name_and_units(sheet.names[at])
        for pattern in (
            r"(?P<site>.+)[ _.:-]+(?P<name>[^ _.:-]+)",
            r"(?P<name>[^ _.:-]+)[ _.:-]+(?P<site>.+)",
        ):
            if (match := re.fullmatch(pattern, name)) and role_by_name(match["name"], quantity):
                site_columns[match["name"], units][match["site"]] = at
                break
    is_shared = len(site_columns) > 1 and len({frozenset(sites) for sites in site_columns.values()}) == 1
    if site_columns and not is_shared:
        (name, _), sites = next(iter(site_columns.items()))
        heading = sheet.names[next(iter(sites.values()))]
        raise InputError(
            f"{sheet.label} does not show whether columns such as '{heading}' are sites or variables. Name "
            "one with 'variable', or take them as sites with variable: "
            f"'{heading.replace(next(iter(sites)), '*', 1)}'."
        )
    variables = []
    for (name, units), sites in site_columns.items():
        headings = [sheet.names[at] for at in sites.values()]
        has_units_twice = any(units_in_suffix(text) and without_brackets(text) != text for text in headings)
        role = role_by_name(name, quantity)
        variables.append(
            Variable(name, role, units, list(sites.values()), list(sites), has_more_sites=has_units_twice)
        )
    return variables


def _by_pattern(sheet: Sheet, columns: list[int], pattern: str, quantity: Quantity) -> list[Variable]:
    before, _, after = pattern.partition("*")
    expression = re.compile(f"{re.escape(before)}(.+){re.escape(after)}", re.IGNORECASE)
    sites, stated = {}, set()
    for at in columns:
        heading, units = sheet.names[at], name_and_units(sheet.names[at])[1]
        # Units in brackets, which may come from a row of units, are not part of the site's name.
        has_units = units and without_brackets(heading) != heading and is_units_of(quantity, units)
        match = expression.fullmatch(without_brackets(heading)) if has_units else None
        if match := match or expression.fullmatch(heading):
            sites[at] = match[1]
            stated.add(units if has_units else None)
    name, units = name_and_units(pattern)
    variable = Variable(
        pattern,
        role_by_name(name, quantity),
        units or _units_in_titles(sheet, "", quantity) or (stated.pop() if len(stated) == 1 else None),
        list(sites),
        list(sites.values()),
        has_more_sites=not all(expression.fullmatch(sheet.names[at]) for at in sites),
    )
    return [variable] if sites else []


def _in_rows(
    sheet: Sheet, columns: dict[str | None, int], quantity: Quantity, asked: str | None
) -> list[Variable]:
    elements, variables = sheet.texts(columns["element"]), []
    for element in elements.unique():
        name, units = name_and_units(element)
        if element.lower() == asked.lower() if asked else role_by_name(name, quantity) in VARIABLES[quantity]:
            rows = (elements == element).to_numpy()
            stated = set(sheet.texts(columns["units"])[rows].unique()) - {""} if "units" in columns else set()
            if len(stated) > 1:
                raise InputError(
                    f"{sheet.label} has '{element}' in different units: {', '.join(sorted(stated))}. Use one."
                )
            variables.append(
                Variable(
                    element,
                    role_by_name(name, quantity),
                    min(stated, default=units),
                    [columns["value"]],
                    rows=rows,
                )
            )
    return variables


def title_of_temperature(sheet: Sheet) -> str:
    """Return the title that says which temperature the table holds, if it has only one temperature column."""
    columns = [name for name in sheet.names if kind_of(name) in VARIABLES["temperature"]]
    lines = [line for line in sheet.header.titles if roles_mentioned(line) - {"pr"}]
    return " ".join(lines) if len(columns) == 1 else ""


def _units_in_titles(sheet: Sheet, name: str, quantity: Quantity) -> str | None:
    """Return the units in brackets on a title line that starts with the column's name, as in NASA POWER."""
    lines = [
        line for line in sheet.header.titles if re.match(rf"[#\s]*{re.escape(name)}\b", line, re.IGNORECASE)
    ]
    candidates = {
        units
        for line in lines
        for units in re.findall(r"[\[(]([^\[\]()]+)[\])]", line)
        if is_units_of(quantity, units)
    }
    return candidates.pop() if len(candidates) == 1 else None
