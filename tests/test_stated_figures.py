"""The figures in the manual's prose and tables are those that the code gives.

Long studies are stored in docs/data. The pages are held against those tables, and a seeded sample
of each table is computed again.
"""

import csv
import re
from pathlib import Path

import numpy as np
import pytest

import vkflow
from analysis import atlas, diagrams
from vkflow import Case
from vkflow.errors import Stable

DOCS = Path(__file__).parents[1] / "docs"


def table(name):
    with open(DOCS / "data" / f"{name}.csv") as file:
        rows = list(csv.DictReader(file))
    return [
        {k: float(v) if re.fullmatch(r"-?\d[\d.e+-]*", v) else v for k, v in r.items()}
        for r in rows
    ]


def unstated(page, words, *values, error=0.0):
    """Return the values that the paragraph or table with those words does not give, in their order
    and to the digits that it shows. A whole number of one or two digits must be exact."""
    (text,) = (part for part in (DOCS / page).read_text().split("\n\n") if words in part)
    shown = iter(re.findall(r"(-?\d+\.?(\d*))", text.replace("+-", "").replace(" - ", " -")))

    def gives(figure, decimals, value):
        rounding = 0.51 * 10.0 ** -len(decimals) * (len(figure) > 2)
        return abs(value - float(figure)) <= rounding + error

    return [value for value in values if not any(gives(*own, value) for own in shown)]


def test_a_figure_that_a_page_does_not_state_is_noticed():
    place = "atlas.md", "The lowest threshold"
    assert not unstated(*place, 288.3249, 1.25)
    for wrong in ([288.33], [-288.32], [1.25, 288.32]):
        assert unstated(*place, *wrong) == wrong[-1:]


def unlisted(events, error=0.0):
    return [e for e in events if unstated("diagrams.md", "| Re | On | Event |", e, error=error)]


def test_the_events_of_counter_rotation_are_the_stored_ones():
    events = [row["reynolds"] for row in table("nore-bifurcations")]
    assert len(events) == 10 and not unlisted(events)
    unstable = [r["unstable"] for r in table("nore") if 426.9 < r["reynolds"] < 451.7]
    assert unstable and all(unstable)


@pytest.mark.parametrize(
    ("name", "words"),
    [("rotor-stator", "its curve turns back |"), ("counter-rotating", "| m = 4 | m = 3 |\n| 0.")],
)
def test_the_crossovers_are_the_stored_ones(name, words):
    keys = "aspect", "reynolds", "m_before", "m_after"
    places = [row[key] for row in table(f"{name}-crossovers") for key in keys]
    assert places and not unstated("diagrams.md", words, *places)


def test_the_other_stored_curves_are_as_described():
    assert {row["kind"] for row in table("counter-rotating")} == {"steady"}
    bubbles = table("escudier-bubbles")
    least = [min(row[key] for row in bubbles) for key in ("aspect", "reynolds")]
    assert 1.2 < least[0] < 1.25 and 1011 < least[1] < 1012
    vacuum, iron = (
        min(table(f"dynamo-{outside}"), key=lambda row: row["magnetic_reynolds"])
        for outside in ("vacuum", "ferromagnet")
    )
    easiest = vacuum["reynolds"], vacuum["magnetic_reynolds"]
    assert not unstated("magnetic.md", "most easily a dynamo", *easiest)
    assert iron["magnetic_reynolds"] / easiest[1] == pytest.approx(0.5, abs=0.05)


def test_the_atlas_is_as_described():
    rows = table("atlas")
    errors = [row["reynolds_error"] / row["reynolds"] for row in rows]
    assert len(rows) == 420 and max(errors) < 1e-3 and f"{np.median(errors):.0e}" == "5e-05"
    lowest = min(rows, key=lambda row: row["reynolds"])
    assert not unstated("atlas.md", "The lowest threshold", lowest["reynolds"], lowest["aspect"])
    together = [row for row in rows if row["top"] > 0.09 and row["aspect"] >= 1.25]
    assert all(1500 < row["reynolds"] < 3300 for row in together)
    assert sum(row["m"] in (3, 4) for row in together) > len(together) / 2
    axisymmetric = [row["top"] for row in rows if row["m"] == 0 and row["frequency"]]
    assert len(axisymmetric) == 6 and set(axisymmetric) == {0, -0.1}


STORED = {
    "atlas": (atlas.CASE, "reynolds"),
    **{
        name: (diagrams.STUDIES[name], "reynolds")
        for name in ("rotor-stator", "counter-rotating", "escudier")
    },
    "hartmann": (Case(h=2, tolerance=1e-3), "reynolds"),
    **{
        f"dynamo-{outside}": (
            Case(h=2, top=-1, Re=245, outside=outside, modes=1, tolerance=1e-3),
            "magnetic_reynolds",
        )
        for outside in ("vacuum", "ferromagnet")
    },
}


@pytest.mark.slow
@pytest.mark.parametrize("name", STORED)
def test_a_sample_of_a_stored_table_is_computed_again(name):
    (case, critical), rows = STORED[name], table(name)
    for index in np.random.default_rng(0).choice(len(rows), 2 + len(rows) // 100, replace=False):
        row = rows[index]
        keys = {
            k: row[k] for k in row.keys() & {"aspect", "top", "hartmann", "reynolds"} - {critical}
        }
        found = vkflow.threshold(case.replace(keys))
        assert found.m == row["m"]
        assert abs(found.value - row[critical]) <= found.value_error + row[f"{critical}_error"]


@pytest.mark.slow
def test_the_diagram_of_counter_rotation_has_the_stated_events():
    diagram = vkflow.diagram(diagrams.STUDIES["nore"])
    events = [event for branch in diagram.branches for event in branch.bifurcations]
    assert [event.kind for event in events] == [row["kind"] for row in table("nore-bifurcations")]
    assert not unlisted([event.value for event in events[:-1]], error=0.003)
    assert not unlisted([events[-1].value], error=events[-1].error)  # it is extrapolated
    assert events[-1].lingers == ("steady flow of m = 2",)


@pytest.mark.slow
def test_the_double_hopf_point():
    sweep = {"parameter": "aspect", "to": 1.7}
    point = vkflow.interaction(Case(h=1.55, modes=[0, 2], sweep=sweep))
    words, coupling = "puts the first crossover", np.array(point.coupling)
    assert not unstated("diagrams.md", words, point.aspect, error=point.value_error)
    assert not unstated("diagrams.md", words, point.reynolds, error=point.reynolds_error)
    assert not unstated("diagrams.md", "`g_j1`", *point.frequencies, error=1e-5)
    assert not unstated(
        "diagrams.md", "`g_j1`", *coupling.view(float).flat, error=point.coupling_error
    )
    assert np.linalg.det(coupling.real) < 0


@pytest.mark.slow
@pytest.mark.parametrize("crossing", [1, 2, 3])
def test_the_cycles_at_an_aspect_ratio_of_two_and_a_half(crossing):
    case = Case(
        h=2.5, Re=3100, switch={"mode": 0, "crossing": crossing}, modes=0, count=1, tolerance=1e-3
    )
    birth, cycle = vkflow.threshold(case), vkflow.secondary(case)
    assert not unstated("diagrams.md", "Born at Re", birth.reynolds, error=birth.reynolds_error)
    assert not unstated("diagrams.md", "Born at Re", 2 * np.pi / birth.frequency, cycle.period)
    assert bool(cycle.unstable) == (crossing > 1)


@pytest.mark.slow
def test_the_first_of_those_cycles_bears_a_modulated_wave():
    case = Case(h=2.5, Re=3260, modes=[0, 5], count=1, tolerance=1e-3)
    cycle = vkflow.secondary(case.replace(switch={"mode": 0}))
    (birth,) = vkflow.branch(
        case.replace(sweep={"to": 3300, "points": 2}), start=cycle
    ).bifurcations
    assert birth.m == 5 and not unstated(
        "diagrams.md", "On the first", birth.value, error=birth.error
    )


@pytest.mark.slow
def test_the_subcritical_wave():
    case = Case(h=4, top=1, modes=4, tolerance=1e-3)
    birth = vkflow.threshold(case)
    branch = vkflow.branch(case.replace(switch={"mode": 4}, sweep={"to": 1930, "points": 2}))
    (fold,) = branch.bifurcations
    assert not unstated(
        "diagrams.md", "born backwards at", birth.reynolds, error=birth.reynolds_error
    )
    assert not unstated("diagrams.md", "born backwards at", fold.value, error=fold.error)
    assert fold.kind == "fold" and fold.value < birth.reynolds
    assert branch.points[0].unstable and not branch.points[-1].unstable


@pytest.mark.slow
def test_the_folds_of_counter_rotation():
    case = Case(h=0.5, top=-1, modes=0)
    pitchfork, fold = vkflow.threshold(case), vkflow.threshold(case.replace(h=0.8, top=-0.9))
    assert not unstated(
        "diagrams.md", "pitchfork, at", pitchfork.value, error=pitchfork.value_error
    )
    assert fold.fold and not unstated(
        "diagrams.md", "is a fold, at", fold.value, error=fold.value_error
    )
    branch = vkflow.branch(case.replace(Re=1500, top=-0.9, sweep={"parameter": "top", "to": -1.1}))
    first, second = (event.value for event in branch.bifurcations)
    assert not unstated("diagrams.md", "pitchfork, at", first, second)


@pytest.mark.slow
def test_the_helical_wave():
    case = Case(h=3.5, Re=2200, count=1)
    onset, wave = vkflow.threshold(case), vkflow.secondary(case)
    slowest = max(wave.eigenvalues, key=lambda own: own.growth_rate)
    stated = wave.speed, slowest.m, -slowest.growth_rate, -onset.frequency / 3
    assert not unstated("diagrams.md", "Angular speed", *stated)


@pytest.mark.slow
def test_the_figures_of_the_magnetic_page():
    case = Case(h=2, top=-1, outside="vacuum", modes=1, max_magnetic_reynolds=4000, tolerance=1e-3)
    with pytest.raises(Stable):
        vkflow.threshold(case.replace(Re=234))
    assert vkflow.threshold(case.replace(Re=235)).m == 1
    slower, faster, three, before = (
        vkflow.threshold(Case(h=2, Ha=ha, tolerance=1e-3, modes=[0, 2]))
        for ha in (7, 6.96, 8.95, 8.91)
    )
    assert slower.frequency < 0.2 < faster.frequency and (before.m, three.m) == (0, 2)
    assert not unstated("magnetic.md", "most easily a dynamo", 234.5, error=0.5)
    assert not unstated("magnetic.md", "the field delays", 6.98, 8.93, error=0.02)


@pytest.mark.slow
def test_the_figures_of_the_recipes_and_of_the_waves_on_a_roll():
    lid = vkflow.steady(Case.load("rig", {"speed": "400 rpm"})).to_dict()["physical"]
    assert not unstated("recipes.md", "At 400 rpm", 1e3 * lid["torque"]["top"])
    case = Case(h=0.680272, bottom=0, Pr=1, Ra=24000, modes=3)
    roll = vkflow.secondary(case.replace(switch={"mode": 0}))
    form = vkflow.landau(case.replace(Ra=24900), start=roll)
    assert not unstated("repeating.md", "Here the real parts", form.landau.real, form.coupling.real)
