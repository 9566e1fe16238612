"""The coupled canopy without a memory: each step is a steady state of its own."""

import math
from typing import NamedTuple

from canopyflux.numerics.scalar import Column, Workspace, formula
from canopyflux.physics.coupled import ground, report, solver
from canopyflux.physics.coupled.conditions import Conditions, Ground, Plants


class StandIns(NamedTuple):
    """For the stores."""

    ground_heat_fraction: float
    soil_wetness: float
    growth_temperature: float


class Result(NamedTuple):
    report: report.Report
    problem: float


@formula
def microclimate(
    area_below: Column,
    canopy: solver.Canopy,
    given: StandIns,
    out: report.Profiles,
    work: Workspace,
) -> Result:
    """`area_below` is the share of the plant area below the top of each layer."""
    if math.isnan(area_below[0]):
        return Result(report.nothing(out), 0.0)
    site = canopy.site
    albedo = ground.albedo(site.ground_albedo, site.dry_soil_brightening, given.soil_wetness, 0.0)
    conditions = Conditions(
        Ground(given.ground_heat_fraction, 0.0, 0.0, given.soil_wetness, 0.0, 0.0, albedo),
        Plants(1.0, given.growth_temperature, 1.0, 0.0, 0.0),
        0.0,
        0.0,
        0.0,  # without heat stores, calm air under the crowns would cool without end
    )
    solver.set_out(work, area_below, canopy, 1.0)
    solution = solver.solve(work, len(area_below), canopy, conditions)
    found = report.report(work, area_below, canopy, solution, out)
    return Result(found, 0.0 if solution.converged else 1.0)
