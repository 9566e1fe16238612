"""Several methods on one dataset, merged into one result with its record."""

import datetime
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import xarray as xr

from canopyflux._version import __version__
from canopyflux.derived.catalog import CATALOG
from canopyflux.errors import MissingInputError, one_of, warn
from canopyflux.inputs.variables import VARIABLES
from canopyflux.planning.graph import walk
from canopyflux.planning.messages import require
from canopyflux.planning.plan import Plan
from canopyflux.planning.resolver import Inputs
from canopyflux.planning.routine import check_keywords
from canopyflux.planning.unread import Call
from canopyflux.routines import ROUTINES

RUNNABLE = sorted(
    (name for name, routine in ROUTINES.items() if routine.stands_alone),
    key=lambda name: ROUTINES[name].needs.in_batch.gives_way,
)


def _shared(keywords: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in keywords.items() if "." not in name}


def _keywords(name: str, names: Sequence[str], keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The shared keywords that the method takes, and those written as `name.keyword`."""
    in_batch = ROUTINES[name].needs.in_batch
    withheld = in_batch.ignores + (() if list(names) == [name] else in_batch.takes_only_alone)
    shared = {k: v for k, v in ROUTINES[name].share(_shared(keywords)).items() if k not in withheld}
    own = {k.partition(".")[2]: v for k, v in keywords.items() if k.startswith(f"{name}.")}
    return shared | own


def plan_all(
    ds: xr.Dataset, names: Sequence[str], keywords: Mapping[str, Any]
) -> tuple[dict[str, Plan[Any]], dict[str, str]]:
    """The plans of the methods `names` or of all that can run, and why the others cannot."""
    check_keywords(_shared(keywords), ROUTINES.values())
    for name in [*names, *(key.partition(".")[0] for key in keywords if "." in key)]:
        one_of("routine", name, RUNNABLE)
    left_out: dict[str, str] = {}
    if names:
        plans = {
            n: ROUTINES[n].plan(ds, **_keywords(n, names, keywords)) for n in RUNNABLE if n in names
        }
        for plan in plans.values():
            plan.validate()
    else:
        plans, left_out = _plan_what_can_run(ds, keywords)
    planned = [name for plan in plans.values() for name in plan.outputs]
    for name in keywords.get("outputs", ()):
        one_of("outputs", name, [*planned, "all"])
    _warn_of_unread(ds, names, keywords, plans)
    return plans, left_out


def _warn_of_unread(
    ds: xr.Dataset,
    names: Sequence[str],
    keywords: Mapping[str, Any],
    plans: Mapping[str, Plan[Any]],
) -> None:
    """A shared keyword is ignored only if every method that takes it ignores it."""
    given = {name: _keywords(name, names, keywords) for name in plans}
    calls = {name: Call(ROUTINES[name], ds, given[name], plans[name]) for name in plans}
    unread = {name: call.unread() for name, call in calls.items()}
    settled = {key for name in plans for key in given[name] if key not in unread[name]}
    for name, call in calls.items():
        if ignored := [k for k in unread[name] if k not in settled or f"{name}.{k}" in keywords]:
            warn(call.warning(ignored))
            settled.update(ignored)


def _plan_what_can_run(
    ds: xr.Dataset, keywords: Mapping[str, Any]
) -> tuple[dict[str, Plan[Any]], dict[str, str]]:
    # A wrong value or unit is the user's to correct; it must not pass as "cannot run".
    inputs = Inputs(ds, _shared(keywords), CATALOG)
    require("canopyflux", [inputs.get(name) for name in inputs.keywords if name in VARIABLES])
    tried = {
        name: ROUTINES[name].try_plan(ds, _keywords(name, [], keywords))
        for name in RUNNABLE
        if ROUTINES[name].runs_unasked
    }
    left_out = {name: plan for name, plan in tried.items() if isinstance(plan, str)}
    if len(left_out) == len(tried):
        reasons = "; ".join(
            f"{name} {reason}"
            for name, reason in left_out.items()
            if ROUTINES[name].needs.in_batch.headline
        )
        raise MissingInputError(f"Nothing can run: {reasons}. `canopyflux check` lists the rest.")
    return {name: plan for name, plan in tried.items() if not isinstance(plan, str)}, left_out


def notices(plans: Mapping[str, Plan[Any]]) -> list[str]:
    """What the methods want said about the defaults that they took."""
    return [
        notice
        for method, plan in plans.items()
        for name, notice in ROUTINES[method].needs.in_batch.notices.items()
        if any(
            note.section == "defaults" and note.text.startswith(f"{name}=")
            for node in walk(plan.outputs.values())
            for note in node.notes
        )
    ]


def _same(first: xr.Dataset, second: xr.Dataset, name: Hashable) -> bool:
    return first.variables[name].equals(second.variables[name])


def run_all(plans: Mapping[str, Plan[Any]], command: str) -> xr.Dataset:
    """One dataset. A name that is already taken gets its method's name in front."""
    merged = xr.Dataset()
    record = {}
    for method, plan in plans.items():
        result = plan.run()
        record[f"canopyflux_{method}"] = "; ".join(
            f"{section}: {result.attrs[section]}"
            for section in ("options", "given", "defaults", "inputs", "assumed")
            if section in result.attrs
        )
        result = result.to_dataset() if isinstance(result, xr.DataArray) else result
        if (
            "height" in result.coords
            and not result["height"].ndim
            and "height" not in plan.inputs.labels.created
        ):
            result = result.drop_vars("height")  # CMIP's 2 m, which a profile would contradict
        made = {name for other in plans.values() for name in other.outputs} - plan.outputs.keys()
        result = result.drop_vars(
            made & VARIABLES.keys() & set(result.coords) - set(result.dims) - {"height"}
        )
        taken = [
            name
            for name in result.variables
            if name in merged.variables
            and (
                name in plan.outputs.keys() - (merged.coords.keys() - {"height"})
                or (name == "height" and not _same(result, merged, name))
            )
        ]
        result = result.rename({name: f"{method}_{name}" for name in taken})
        merged = merged.merge(result, compat="override", join="exact")
    now = datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    merged.attrs = {
        "title": "Canopy results from canopyflux",
        "source": f"canopyflux {__version__}",
        "history": f"{now}: {command}",
        "canopyflux_version": __version__,
        "canopyflux_methods": " ".join(plans),
        **record,
    }
    return merged
