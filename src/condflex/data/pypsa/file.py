"""One PyPSA network, opened and checked, with its tables and series in a uniform shape."""

import logging
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from condflex.config.networks import Networks
from condflex.data.checks import refuse_any, within
from condflex.data.grid.to_pypsa import pypsa
from condflex.data.pypsa.opening import open_network
from condflex.errors import CondflexError, suggest

logger = logging.getLogger(__name__)

SETTINGS = "data.pypsa"
# The attribute that holds the capacity, for each component that has one in MW.
NOMINAL = {"Line": "s_nom", "Transformer": "s_nom"} | dict.fromkeys(
    ("Generator", "Link", "Process", "StorageUnit"), "p_nom"
)
ATTACHED = (*NOMINAL, "Load", "Store", "ShuntImpedance")
NEGLIGIBLE_MW = 1e-3  # solvers leave capacities and flows like 3e-10 where they mean zero
NAMES_SHOWN = 5


def some_of(names: Iterable[Any]) -> str:
    """For instance `'a', 'b', 'c', 'd', 'e' and 3 more`."""
    listed = list(names)
    more = f" and {len(listed) - NAMES_SHOWN} more" if len(listed) > NAMES_SHOWN else ""
    return ", ".join(f"'{name}'" for name in listed[:NAMES_SHOWN]) + more


def is_among(carriers: pd.Series, names: Iterable[str]) -> pd.Series:
    """Which carriers are among `names`, whatever their case and however words are joined."""

    def plain(name: str) -> str:
        return re.sub(r"[\s_-]+", "", name).casefold()

    return carriers.map(plain).isin([plain(name) for name in names])


def sum_by(values: pd.DataFrame, groups: pd.Series) -> pd.DataFrame:
    """Add up the columns of each group. A gap in one is a gap in the sum."""
    groups = groups.reindex(values.columns)
    return values.T.groupby(groups).sum().mask(values.T.isna().groupby(groups).any()).T


def ports(table: pd.DataFrame) -> list[str]:
    """The columns that name buses: bus, or bus0, bus1 and so on."""
    return [column for column in table if re.fullmatch(r"bus\d*", str(column))]


@dataclass(frozen=True)
class PypsaFile:
    """A network in netCDF or in a csv folder. Components that are not active do not count.

    `notes` gathers what the report must say about how the file was read.
    """

    path: Path
    settings: Networks
    notes: list[str] = field(default_factory=list)

    @cached_property
    def n(self) -> pypsa.Network:
        n = open_network(self.path)
        for component in ("Bus", *ATTACHED):
            if component in n.all_components:
                self._check_names(n, component)
        for component in ("Line", "Transformer"):
            kinds = n.components[component].static["type"]
            known = n.components[f"{component}Type"].static.index
            cause = f"'{{}}' is not in {component.lower()}_types. Add it there, or clear the type."
            self.refuse(component, kinds, (kinds != "") & ~kinds.isin(known), cause)
        with np.errstate(divide="ignore", invalid="ignore"):  # `branches.py` names such branches
            n.calculate_dependent_values()  # a line of a standard type is stored without reactance
        return n

    def _check_names(self, n: pypsa.Network, component: str) -> None:
        """PyPSA only warns of names that lead nowhere, and then goes on without their power."""
        static, kind = n.components[component].static, component.lower()
        if len(twice := static.index[static.index.duplicated()]):
            raise CondflexError(f"{self.path}: {kind} '{twice[0]}' occurs more than once.")
        for port in ports(static):
            optional = port not in ("bus", "bus0", "bus1")
            unknown = ~static[port].isin([*n.buses.index, *[""] * optional])
            self.refuse(component, static[port], unknown, "there is no bus '{}'.")
        inputs = n.components[component].defaults["status"].str.startswith("Input")
        for attribute, series in n.components[component].dynamic.items():
            if inputs.get(attribute) and len(stray := series.columns.difference(static.index)):
                raise CondflexError(
                    f"{self.path}: has a {attribute} series for '{stray[0]}', but no {kind} of "
                    f"that name. {suggest(str(stray[0]), static.index[:50])}"
                )

    def refuse(self, component: str, values: pd.Series, bad: pd.Series, cause: str) -> None:
        """Name the first component whose value is `bad`; `{}` in `cause` stands for the value."""
        refuse_any(values, bad, within(str(self.path), component.lower()), cause)

    def note(self, text: str, *, warn: bool = False) -> None:
        """Tell the report, and with `warn` mark it as a warning in the log."""
        if text not in self.notes:
            logger.log(logging.WARNING if warn else logging.INFO, text)
            self.notes.append(text)

    @cached_property
    def period(self) -> int | None:
        """The investment period that is read, if the network has any."""
        wanted = self.settings.investment_period
        periods = [int(period) for period in self.n.periods]
        if not periods:
            return None
        if wanted in periods or (wanted is None and len(periods) == 1):
            return periods[0] if wanted is None else wanted
        raise CondflexError(
            f"{self.path}: has the investment periods {periods}. Set {SETTINGS}.investment_period "
            "to one of them."
        )

    def _in_period(self, series: pd.DataFrame) -> pd.DataFrame:
        return series if self.period is None else series.xs(self.period, level=0)

    @cached_property
    def snapshots(self) -> pd.Index:
        return self._in_period(pd.DataFrame(index=self.n.snapshots)).index

    def table(self, component: str) -> pd.DataFrame:
        """The active components. Those with a capacity get `mw`, as the settings choose it."""
        return self._tables[component]

    @cached_property
    def _tables(self) -> dict[str, pd.DataFrame]:
        known = self.n.all_components
        tables = {name: self._active(name) for name in ATTACHED if name in known}
        return {"Process": tables["Link"][:0]} | tables  # PyPSA 1.0 has no processes

    def _active(self, component: str) -> pd.DataFrame:
        held = self.n.components[component]
        table = held.static[held.get_active_assets(self.period).astype(bool)]
        if component not in NOMINAL:
            return table
        name = NOMINAL[component]
        best = table[f"{name}_opt"].mask(table[f"{name}_opt"].abs() < NEGLIGIBLE_MW, 0.0)
        table = table.assign(optimised_mw=best.where(table[f"{name}_extendable"], table[name]))
        optimised = self.settings.capacities == "optimised"
        return table.assign(mw=table["optimised_mw" if optimised else name])

    def varying(self, component: str, attribute: str) -> pd.Index:
        """The components that have a time series of this attribute."""
        known = component in self.n.all_components
        stored = self.n.components[component].dynamic if known else {}
        return stored[attribute].columns if attribute in stored else pd.Index([])

    def series(self, component: str, attribute: str, names: pd.Index) -> pd.DataFrame:
        """An input as (snapshot, name), whether it is stored as one number or as a series."""
        if names.empty:
            return pd.DataFrame(index=self.snapshots, columns=names, dtype=float)
        if len(absent := names.difference(self.table(component).index)):
            raise CondflexError(
                f"{self.path}: lacks the {component.lower()} '{absent[0]}' of the last network in "
                f"{SETTINGS}.networks, or has it switched off."
            )
        dense = self.n.get_switchable_as_dense(component, attribute)
        return self._numbers(dense[names], component, attribute)

    def result(
        self, component: str, attribute: str, names: pd.Index, default: float = 0.0
    ) -> pd.DataFrame:
        """An output as (snapshot, name). PyPSA does not save those that are all `default`."""
        if self.varying(component, attribute).empty:
            return pd.DataFrame(default, self.snapshots, names)
        stored = self.n.components[component].dynamic[attribute]
        return self._numbers(
            stored.reindex(columns=names, fill_value=default), component, attribute
        )

    def curves(self, component: str, attribute: str) -> dict[str, pd.DataFrame]:
        """The breakpoints of each component that gives this attribute as a piecewise curve."""
        stored = getattr(self.n.components[component], "piecewise", {})  # PyPSA 1.0 has none
        table = stored.get(attribute, pd.DataFrame())
        return {name: table[name].dropna() for name in table.columns.unique(0)}

    def _numbers(self, series: pd.DataFrame, component: str, attribute: str) -> pd.DataFrame:
        try:
            return self._in_period(series).astype(float)
        except ValueError as error:
            raise CondflexError(
                f"{self.path}: {attribute} of a {component.lower()} is not a number ({error})."
            ) from None

    @cached_property
    def optimised(self) -> bool:
        """Whether PyPSA's optimisation has left capacities in the network."""
        return self.n.is_solved or any(
            self.table(component)[f"{name}_opt"].any() for component, name in NOMINAL.items()
        )
