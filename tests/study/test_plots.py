"""Pictures show their data, and are drawn whatever the name or the outcome."""

import dataclasses
import io
from pathlib import Path

import matplotlib
import numpy as np
import pytest

from bnp_rcd import InputError, read, solve, study
from bnp_rcd.study import plots
from bnp_rcd.study.plots import routes

EDGE = Path(__file__).parent.parent / "data" / "edge"
NAME = r"_a $\frac$ & b"

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def drawn(figure):
    figure.savefig(io.BytesIO(), format="svg")
    return figure


def test_a_plan_has_an_arrow_and_a_bar_for_each_arc():
    result = solve(instance := dataclasses.replace(read("paper-15-01"), name=NAME))
    *graphs, timeline = drawn(plots.plan(instance, result)).axes
    arcs = [sum(len(route) + 1 for route in process) for process in result.plan.routes.values()]
    assert [sum(hasattr(text, "arrow_patch") for text in graph.texts) for graph in graphs] == arcs
    bars = [bar for vehicle in timeline.containers for bar in vehicle]
    assert len(bars) == sum(arcs)
    assert max(bar.get_x() + bar.get_width() for bar in bars) <= timeline.lines[0].get_xdata()[0] == instance.horizon


def test_a_plan_of_another_instance_or_none_is_refused():
    with pytest.raises(InputError, match="does not fit"):
        plots.plan(read("paper-40-01"), solve(read("paper-15-01")))
    with pytest.raises(InputError, match="no plan"):
        plots.plan(instance := read(EDGE / "out-of-reach.json"), solve(instance))


def test_only_distances_that_fit_a_plane_make_a_map():
    def distances(points):
        return np.linalg.norm(points[:, None] - points, axis=2)

    plane = distances(np.random.default_rng(0).random((12, 2)))
    assert distances(routes._map(plane)) == pytest.approx(plane)
    assert routes._map(read("paper-40-01").customers.distance) is None


@pytest.mark.parametrize("case", ["nothing-returned", "out-of-reach", "customers-only"])
def test_odd_instances_and_names_are_drawn(case):
    instance = dataclasses.replace(read(EDGE / f"{case}.json"), name=NAME)
    result = solve(instance)
    figures = [plots.plan(instance, result)] if result.plan else []
    figures += [plots.progress(result), plots.staircases(study.staircases(instance))]
    figures += [plots.frontier(study.frontier(instance, 0, 2000)), plots.sweep(study.sweep(instance, 0, 50))]
    for figure in figures:
        assert drawn(figure).get_suptitle().startswith(NAME.replace("$", r"\$"))


def test_the_frontier_is_drawn_through_its_steps():
    data = study.frontier("paper-15-01", 480, 1440)
    curve = plots.frontier(data).axes[0].lines[0].get_xydata().tolist()
    assert curve == [[step["horizon"], step["cost"]] for step in data["steps"]] + [[1440, data["steps"][-1]["cost"]]]


def test_the_ladder_has_a_bar_for_each_gap():
    rows = study.bounds(dataclasses.replace(read(EDGE / "no-outlets.json"), name=NAME))
    [axes] = drawn(plots.bounds(rows)).axes
    assert [bar.get_width() for bar in axes.patches] == [100 * row["gap"] for row in rows]


def test_a_profile_counts_proofs_only():
    runs = [("a", NAME, "optimal", 1), ("a", "slow", "optimal", 4), ("b", NAME, "infeasible", 9)]
    runs += [("b", "slow", "time_limit", 1), ("c", "slow", "optimal", 1)]
    rows = [dict(zip(("instance", "solver", "status", "seconds"), run)) for run in runs]
    [axes] = drawn(plots.profile(rows)).axes
    assert [line.get_xydata().tolist() for line in axes.lines] == [
        [[1, 0], [1, 50], [1, 100], [8, 100]],
        [[1, 0], [4, 50], [8, 50]],
    ]
    assert len(axes.get_legend().texts) == 2


def test_a_pdf_embeds_truetype_fonts_and_leaves_matplotlibs_settings_alone():
    content, before = io.BytesIO(), matplotlib.rcParams["pdf.fonttype"]
    plots.progress(solve(read("paper-15-01"))).savefig(content, format="pdf")
    assert b"/FontFile2" in content.getvalue() and b"/Type3" not in content.getvalue()
    assert matplotlib.rcParams["pdf.fonttype"] == before


def test_a_short_solves_progress_shows_the_bounds_rise_and_the_plan():
    result = solve(read("paper-15-01"))
    (axes,) = plots.progress(result).axes
    cost, bound = axes.lines
    assert (bound.get_xydata()[0].tolist(), bound.get_ydata()[-1], cost.get_ydata()[-1]) == ([0, 0], 8377, 8377)
    assert axes.get_ylim()[0] <= 0 and cost.get_xdata()[-1] == axes.get_xlim()[1] > 1.05 * result.seconds


@pytest.mark.parametrize("change", [{"horizon": 100}, {"horizon": 480}, {"vehicles": 2}])
def test_an_infeasible_instances_staircases_show_what_it_would_need(change):
    data = study.staircases(dataclasses.replace(read("paper-15-01"), **change))
    assert data["status"] == "infeasible"
    assert sum(process["steps"][0]["span"] for process in data["processes"].values()) > 480
    assert all(len(axes.lines[0].get_xdata()) > 2 for axes in plots.staircases(data).axes)


def test_routes_are_drawn_on_the_coordinates_with_their_names():
    instance = read(EDGE.parent / "samples" / "instance-2.json")
    instance = dataclasses.replace(
        instance, customers=dataclasses.replace(instance.customers, names=["Tours", NAME, "c"])
    )
    customers = drawn(plots.plan(instance, solve(instance))).axes[0]
    assert customers.collections[0].get_offsets().tolist() == [[-3, 4], [3, 4]]
    assert {"Tours", NAME.replace("$", r"\$")} <= {text.get_text() for text in customers.texts}
    on_a_sphere = dataclasses.replace(instance, metric="great-circle", horizon=None)
    east, north = plots.plan(on_a_sphere, solve(on_a_sphere)).axes[0].collections[0].get_offsets().T
    assert (east.tolist(), north.tolist()) == ([4, 4], [-3, 3])
