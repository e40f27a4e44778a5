"""The standard plots draw the data that they are given."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import trafficlib as tl


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_pictures_of_a_run():
    run = tl.simulate(tl.models.Passing(), t_end=30, dt=0.1)
    density = run.density.values
    np.testing.assert_array_equal(tl.plots.space_time(run).images[0].get_array(), density)
    np.testing.assert_array_equal(tl.plots.profile(run).lines[0].get_ydata(), density[-1])
    orbit = tl.plots.orbit(run, site=40, lag=10)
    np.testing.assert_array_equal(orbit.lines[0].get_ydata(), density[10:, 40] - density[:-10, 40])
    assert "t - 1)" in orbit.get_ylabel()


def test_a_coexisting_curve_is_drawn_only_where_there_is_a_kink():
    models = {"light": tl.models.Passing(beta=0), "heavy": tl.models.Passing(beta=0, eta=0.3)}
    lines = tl.plots.phase_diagram(models, densities=[0.18, 0.2]).lines
    assert [line.get_ydata()[1] for line in lines] == pytest.approx([2 / 0.9, 2 / 0.9, 5])
