import csv
from dataclasses import replace

import numpy as np
import pytest
import samples

from vkflow.results import KINDS


def exported(result, folder):
    """Return the rows of each table, by the name of its file."""
    tables = {}
    for path in result.export(folder / "out.csv"):
        with open(path, newline="", encoding="utf-8") as file:
            tables[path.stem] = list(csv.DictReader(file, strict=True))
    return tables


def column(rows, name):
    return [float(row[name]) for row in rows]


@pytest.mark.parametrize("verb", KINDS)
def test_every_result_has_a_main_table_with_whole_rows(verb, tmp_path):
    rows = exported(getattr(samples, verb)(), tmp_path)["out"]
    assert rows and all(None not in row and None not in row.values() for row in rows)


def test_the_first_columns_of_a_threshold_stay_where_they_are_with_no_error_bar(tmp_path):
    (row,) = exported(replace(samples.threshold(), reynolds_error=None), tmp_path)["out"]
    assert list(row)[:4] == ["reynolds", "reynolds_error", "m", "frequency"]


def test_eigenvalues_keep_every_digit_and_an_unknown_error_is_empty(tmp_path):
    rows = exported(samples.spectrum(), tmp_path)["out"]
    assert column(rows, "growth_rate") == [-0.1, 1 / 30]
    assert [(row["m"], row["error"]) for row in rows] == [("0", ""), ("2", "1e-06")]


def test_a_threshold_is_one_row_with_complex_numbers_split(tmp_path):
    tables = exported(samples.landau(), tmp_path)
    (row,) = tables["out"]
    wanted = {
        "reynolds": "123.456",
        "frequency": "-0.2",
        "kind": "hopf",
        "landau_real": "2.0",
        "landau_imag": "-3.0",
        "modes_scanned": "[0 1 2]",
        "resolution_axial": "6",
    }
    assert {name: row[name] for name in wanted} == wanted
    assert column(tables["out-refinements"], "radial") == [4]


def test_a_time_series_has_a_row_for_each_sample(tmp_path):
    rows = exported(samples.simulate(), tmp_path)["out"]
    time = np.array(column(rows, "time"))
    assert (len(time), time[-1]) == (1001, 400)
    np.testing.assert_allclose(column(rows, "probe0_u_z"), np.sin(np.pi * time / 4), atol=1e-12)
    np.testing.assert_allclose(column(rows, "kinetic_energy"), 0.1 + 1e-6 * time)
    assert [column(rows, name)[0] for name in ("torque_top", "power", "dissipation")] == [-1, 4, 5]


def test_a_branch_names_its_parameter_in_each_table(tmp_path):
    tables = exported(samples.branch(), tmp_path)
    assert {name: column(rows, "reynolds") for name, rows in tables.items()} == {
        "out": [100, 200, 300, 400],
        "out-bifurcations": [250],
        "out-bubbles": [150],
    }
    assert column(tables["out"], "unstable") == [0, 0, 1, 1]


def test_a_neutral_curve_comes_with_its_crossovers_and_each_mode(tmp_path):
    tables = exported(samples.neutral(), tmp_path)
    assert column(tables["out"], "reynolds") == [100, 200, 200, 100]
    (crossover,) = tables["out-crossovers"]
    assert [crossover[name] for name in ("aspect", "m_before", "m_after")] == ["2.5", "2", "1"]
    second = [row for row in tables["out-curves"] if row["curve"] == "1"]
    assert column(second, "reynolds") == [100, 200, 300, 400]


def test_a_cycle_lists_its_multipliers(tmp_path):
    tables = exported(samples.secondary(), tmp_path)
    assert column(tables["out"], "modulus") == [0.5, 1.5]
    assert column(tables["out-summary"], "period") == [8]


@pytest.mark.parametrize(
    ("text", "cell"),
    [('a, "b"\nc é', 'a, "b"\nc é'), ("=1+1", "'=1+1"), (" @SUM(1)", "' @SUM(1)"), ("-x", "'-x")],
)
def test_text_stays_one_cell_and_never_becomes_a_formula(text, cell, tmp_path):
    result = samples.branch()
    result = replace(
        result, parameter=text, bifurcations=(replace(result.bifurcations[0], kind=text),)
    )
    (row,) = exported(result, tmp_path)["out-bifurcations"]
    assert (row["kind"], row[cell], row["frequency"]) == (cell, "250.0", "-0.2")
