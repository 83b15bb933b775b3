"""A switch for each part of the method."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Params:
    """Every part is on by default. Turning one off changes the time that a solve takes, and never the optimum."""

    subset_programme: bool = True
    """Whole staircases of small processes, by dynamic programming over subsets."""
    opening_bounds: bool = True
    """Starting staircases from an LP over arcs."""
    heuristics: bool = True
    """Early plans, by ruin and recreate and by diving."""
    shared_columns: bool = True
    """A probe starts from the routes and duals of earlier ones."""
    heuristic_pricing: bool = True
    """Beam labelling before the exact pass."""
    ng_growth: bool = True
    """Neighbourhoods grow to forbid the cycles that the LP uses."""
    bidirectional: bool = True
    """Labelling from both ends."""
    smoothing: bool = True
    """Pricing at a mix of the LP's duals and the best ones so far."""
    capacity_cuts: bool = True
    """Rounded capacity cuts at fractional points. Integer points are always checked."""
    cover_cuts: bool = True
    """Cover cuts on the outlets' flow balance, and its rows rounded up."""
    subset_row_cuts: bool = True
    """Limited-memory subset-row cuts."""
    arc_fixing: bool = True
    """Arcs that no improving plan can use are removed."""
    enumeration: bool = True
    """Once the gap is small, every route that can still help is listed, and labelling ends."""
    inspection: bool = True
    """Listed routes are combined by a direct search, before any cut or branch. It needs `enumeration`."""
    strong_branching: bool = True
    """Branching candidates are tried on the LP first."""
