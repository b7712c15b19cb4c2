"""Files for ParaView, read back by VTK itself."""

import os
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from commands import run
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersCore import vtkFeatureEdges
from vtkmodules.vtkFiltersGeneral import vtkGradientFilter
from vtkmodules.vtkFiltersGeometry import vtkGeometryFilter
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOXML import vtkXMLStructuredGridReader, vtkXMLUnstructuredGridReader

import vkflow
from vkflow.results import Snapshot

SMALL = vkflow.Case(
    flow={"aspect": 1.5, "top": -1, "reynolds": 80},
    corner={"profile": "polynomial", "mu": 4},
    resolution={"radial": 10, "axial": 14},
    stability={"estimate_error": False, "count": 1, "modes": [3]},
)


def through(stage, data):
    stage.SetInputData(data)
    stage.Update()
    return stage.GetOutput()


def read(path):
    """Return the data set, its points, and its arrays by name."""
    structured = path.suffix == ".vts"
    reader = vtkXMLStructuredGridReader() if structured else vtkXMLUnstructuredGridReader()
    complaints = []
    for event in ("ErrorEvent", "WarningEvent"):
        reader.AddObserver(event, lambda _, name: complaints.append(name))
    reader.SetFileName(str(path))
    reader.Update()
    assert not complaints
    grid = reader.GetOutput()
    data = grid.GetPointData()
    names = map(data.GetArrayName, range(data.GetNumberOfArrays()))
    arrays = {name: vtk_to_numpy(data.GetArray(name)) for name in names}
    return grid, vtk_to_numpy(grid.GetPoints().GetData()), arrays


@pytest.fixture(scope="module")
def solid_body():
    return vkflow.steady(SMALL.replace(flow={"top": 1, "sidewall": 1}))


@pytest.fixture(scope="module")
def spectrum():
    return vkflow.spectrum(SMALL)


@pytest.fixture(scope="module")
def simulation():
    return vkflow.simulate(SMALL.replace(time={"end": 1, "dt": 0.05, "snapshot_interval": 0.5}))


@pytest.mark.parametrize("name", ["flow.vts", "flow.vtu"])
def test_solid_body_rotation_comes_back_in_cartesian_form(solid_body, tmp_path, name):
    grid, points, arrays = read(*solid_body.export(tmp_path / name))
    x, y, _ = points.T
    np.testing.assert_allclose(arrays["velocity"].T, [-y, x, 0 * x], atol=1e-6)
    np.testing.assert_allclose(arrays["vorticity"] - [0, 0, 2], 0, atol=1e-6)
    np.testing.assert_allclose(arrays["pressure"], (x**2 + y**2) / 2 - 1 / 4, atol=1e-6)
    np.testing.assert_allclose(arrays["u_theta"], np.hypot(x, y), atol=1e-6)
    assert grid.GetPointData().GetVectors().GetName() == "velocity"


@pytest.mark.parametrize("name", ["flow.vts", "flow.vtu"])
def test_the_cells_fill_the_cylinder_from_the_axis_to_the_walls(solid_body, tmp_path, name):
    grid, points, _ = read(*solid_body.export(tmp_path / name))
    r = np.hypot(*points.T[:2])
    assert (r.min(), r.max()) == pytest.approx((0, 1), abs=1e-14)
    assert grid.GetBounds()[4:] == (-0.75, 0.75)
    volumes = vtk_to_numpy(through(vtkCellSizeFilter(), grid).GetCellData().GetArray("Volume"))
    assert volumes.min() > 0
    # An inscribed polygon lacks 0.3% of the circle, and an open seam would lack 2% more.
    assert volumes.sum() == pytest.approx(1.5 * np.pi, rel=4e-3)


def test_an_unstructured_grid_has_no_surface_but_the_walls(solid_body, tmp_path):
    grid, points, _ = read(*solid_body.export(tmp_path / "flow.vtu"))
    assert len(np.unique(points.round(12) + 0.0, axis=0)) == len(points)
    surface = through(vtkGeometryFilter(), grid)
    x, y, z = vtk_to_numpy(surface.GetPoints().GetData()).T
    assert (np.isclose(np.hypot(x, y), 1) | np.isclose(abs(z), 0.75)).all()
    edges = vtkFeatureEdges()
    edges.FeatureEdgesOff()
    assert through(edges, surface).GetNumberOfCells() == 0


def test_a_mode_is_rebuilt_in_three_dimensions(spectrum, tmp_path):
    grid, points, arrays = read(*spectrum.export(tmp_path / "mode.vts"))
    extent = grid.GetExtent()
    shape = extent[5] + 1, extent[3] + 1, extent[1] + 1
    for name in ("mode_velocity", "mode_pressure"):
        values = arrays[name].reshape(*shape, -1)[..., -1]
        np.testing.assert_array_equal(values[:, 0], values[:, -1])
        power = (abs(np.fft.rfft(values[:, :-1], axis=1)) ** 2).sum(axis=(0, 2))
        assert power[3] == pytest.approx(power.sum(), rel=1e-6)
    u = arrays["mode_velocity"].reshape(*shape, 3)[:, :-1]
    r, z = points[: shape[2], 0], points[:: shape[1] * shape[2], 2]
    energy = np.pi * np.trapezoid(np.trapezoid((u**2).sum(axis=-1).mean(axis=1) * r, r), z)
    assert energy == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize("prefix", ["", "mode_"])
def test_the_vorticity_is_the_curl_that_vtk_finds(spectrum, tmp_path, prefix):
    grid, _, arrays = read(*spectrum.export(tmp_path / "mode.vtu"))
    gradient = vtkGradientFilter()
    gradient.SetInputScalars(0, prefix + "velocity")
    gradient.ComputeVorticityOn()
    gradient.FasterApproximationOn()
    curl = vtk_to_numpy(through(gradient, grid).GetPointData().GetArray("Vorticity"))
    stored = arrays[prefix + "vorticity"]
    assert np.linalg.norm(curl - stored) < 0.1 * np.linalg.norm(stored)


def test_a_series_lists_each_snapshot_at_its_time_whatever_its_name(
    simulation, solid_body, tmp_path
):
    spinning = tuple(Snapshot(t, t * solid_body.flow) for t in (0.25, 2.0))
    path = tmp_path / 'R&D <"50%"> é.pvd'
    written = replace(simulation, snapshots=spinning).export(path)
    entries = ElementTree.parse(path).findall("Collection/DataSet")
    assert [float(entry.get("timestep")) for entry in entries] == [0.25, 2.0]
    assert [path, *(tmp_path / entry.get("file") for entry in entries)] == written
    for entry in entries:
        assert not os.path.isabs(entry.get("file"))
        _, points, arrays = read(tmp_path / entry.get("file"))
        speed = float(entry.get("timestep")) * points[:, 0]
        np.testing.assert_allclose(arrays["velocity"][:, 1], speed, atol=1e-6)


def test_nothing_is_written_if_any_file_of_a_series_exists(simulation, tmp_path):
    kept = tmp_path / "run-0001.vts"
    kept.write_text("mine")
    with pytest.raises(vkflow.InputError, match=r"run-0001\.vts exists"):
        simulation.export(tmp_path / "run.pvd")
    assert list(tmp_path.iterdir()) == [kept] and kept.read_text() == "mine"
    written = simulation.export(tmp_path / "run.pvd", overwrite=True)
    assert sorted(tmp_path.iterdir()) == sorted(written) and read(kept)[0].GetNumberOfCells()


def test_what_cannot_be_exported_is_refused_with_the_reason(solid_body, simulation, tmp_path):
    for result, name, reason in [
        (solid_body, "flow.vtk", r"must end in \.vts"),
        (solid_body, "flow.pvd", "not a series"),
        (solid_body, "nowhere/flow.vts", "folder does not exist"),
        (replace(simulation, snapshots=()), "run.pvd", "snapshot_interval"),
        (simulation, "run\x01.pvd", "XML cannot hold"),
    ]:
        with pytest.raises(vkflow.InputError, match=reason):
            result.export(tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_the_command_chooses_the_format_that_suits_the_result(
    solid_body, spectrum, simulation, tmp_path
):
    for result, suffix in [(solid_body, ".vts"), (spectrum, ".csv"), (simulation, ".pvd")]:
        source = tmp_path / f"{result.verb}.h5"
        vkflow.save(result, source)
        finished = run("export", source)
        assert finished.stdout.splitlines()[0] == str(source.with_suffix(suffix)), finished.stderr
        assert source.with_suffix(suffix).stat().st_size
    again = run("export", source)
    assert again.returncode == 2 and "--overwrite" in again.stderr
