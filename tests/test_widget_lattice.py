"""The browser's lattice simulator against the library: runs, thresholds and growth rates."""

import numpy as np
import pytest
import sympy as sp

import trafficlib as tl
from trafficlib import models

HOSTILE = "</script><!--<img src=x onerror=\"throw 'ran'\">"


class Own(tl.LatticeModel):
    """Names that Python or JavaScript reserve, a whole number, a switch and a delay."""

    lambda_: float = tl.parameter(0.1, HOSTILE, symbol=HOSTILE)
    class_: float = tl.parameter(0.05)
    function: float = tl.parameter(0.3, minimum=0)
    θ: float = tl.parameter(0.02)
    reach: int = tl.parameter(2, integer=True, minimum=1, slider=(2, 3))

    def target_flux(self, road):
        seen = road.density(1) + self.class_ * (road.density(self.reach) - road.density(1))
        gap = road.past(road.flux(1) - road.flux(0), self.function)
        return self.rho0 * road.V(seen) + self.lambda_ * gap + self.θ * sp.sin(road.rate(-1))


# test_agreement.py runs every built-in model. These cover each feature of the page's theory.
CASES = [
    models.TwoLane(),
    models.AreaOccupancy(mean_density=0.2 / models.AreaOccupancy().density_scale()),
    models.FluxMemory(),
    models.UncertainHistory(delay="true", tau0=0.25, mean_density=0.18),
    models.BilateralGap(a=20.0, kappa=0.02, p=0.7, mean_density=0.5),
    Own(),
]


@pytest.fixture(scope="module")
def show(browser):
    page = browser.new_page()

    def load(widget):
        page.goto("about:blank")
        page.set_content(f"<div hidden>{widget.to_html()}</div>")
        root = page.locator(".tl-widget")
        return lambda **options: root.evaluate("(r, o) => r.trafficlib.probe(o)", options)

    yield load
    page.close()


@pytest.mark.parametrize("model", CASES, ids=lambda model: type(model).__name__)
def test_browser_and_library_agree_after_1000_steps(show, model):
    probe = show(tl.widget(model, sliders=["a"]))
    scale = model.density_scale()
    for stepping in (
        [{}] if model.discrete_time else [{"dt": 0.1, "scheme": s} for s in ("euler", "rk4")]
    ):
        result = probe(steps=1000, settings=stepping)
        run = tl.simulate(model, t_end=1000 * stepping.get("dt", 1 / model.a), **stepping)
        state, about = result["state"], result["about"]
        assert result["step"] == 1000
        assert np.abs(np.array(state["density"]) / scale - run.density.values[-1]).max() < 1e-9
        assert np.abs(state["flux"] - run.flux.values[-1]).max() < 1e-9
        growth = tl.growth_rate(model, **stepping)
        assert about["growth"] == pytest.approx(growth, rel=0.01)
    assert about["critical"] == pytest.approx(tl.critical_sensitivity(model), rel=1e-9)
    curve = tl.neutral_curve(model, np.array(about["densities"][::20]) / scale)
    np.testing.assert_allclose(about["curve"][::20], curve, rtol=1e-6, atol=1e-9)


def test_every_offered_choice_and_whole_number_has_its_law(show):
    probe = show(
        tl.widget(Own(), sliders=["reach"], presets={"Other V": {"velocity": "symmetric"}})
    )
    changes = {"reach": 3, "velocity": "symmetric", "lambda_": 0.2}
    run = tl.simulate(Own(**changes), t_end=20, dt=0.1)
    state = probe(steps=200, parameters=changes)["state"]
    np.testing.assert_allclose(state["density"], run.density[-1], rtol=0, atol=1e-12)
    assert "no equations for these values" in probe(steps=1, parameters={"reach": 7})["error"]


def test_a_choice_made_in_python_brings_its_law(show):
    widget = tl.widget(models.Nagatani(a=1.5), sites=30, kick=0.02, kick_width=4)
    widget.parameters = {"velocity": "symmetric"}
    start = tl.kick(widget.model, 0.02, sites=30, width=4)
    run = tl.simulate(widget.model, t_end=20, dt=0.1, initial=start)
    state = show(widget)(steps=200)["state"]
    np.testing.assert_allclose(state["density"], run.density[-1], rtol=0, atol=1e-12)


def test_a_new_vehicle_mix_keeps_the_perceived_density(show):
    widget = tl.widget(models.AreaOccupancy(), density=0.2)
    widget.parameters = {"fractions": [0.3, 0.7]}
    scale = (0.3 * 1.08 + 0.7 * 7.14) / 3.75
    assert widget.model.mean_density == pytest.approx(0.2 / scale)
    result = show(widget)(steps=50)
    assert np.mean(result["state"]["density"]) == pytest.approx(0.2)
    assert result["about"]["critical"] == pytest.approx(3 * scale * (0.3 * 0.7 + 0.7 * 1.6) / 2)
    with pytest.raises(ValueError, match="set density instead"):
        widget.parameters = {"mean_density": 0.1}


def test_hostile_names_and_labels_stay_text(page):
    widget = tl.widget(Own(), sliders=["lambda", "class", "θ"], presets={HOSTILE: {"lambda": 0.2}})
    page.set_content(widget.to_html())
    page.get_by_role("button", name=HOSTILE).click()
    page.wait_for_function(
        "document.querySelector('.tl-widget').trafficlib.run().parameters?.lambda_ === 0.2"
    )
    labels = page.locator(".tl-label").all_inner_texts()
    assert [label.strip() for label in labels] == [f"{HOSTILE} {HOSTILE}", "class", "θ"]
    assert page.locator("img").count() == 0 and not page.errors


@pytest.mark.parametrize(
    ("options", "predicted", "observed"),
    [
        ({"a": 1.5}, "below the threshold 2, so long waves grow", "a jam"),
        ({"a": 3.0}, "long waves fade. On this ring, with Euler steps, no small", "uniform flow"),
        ({"a": 2.05}, "long waves fade. On this ring, with Euler steps, the fastest", "a jam"),
    ],
)
def test_the_status_holds_prediction_against_observation(page, options, predicted, observed):
    page.set_content(tl.widget(models.Nagatani(**options), t_end=3000).to_html())
    page.get_by_role("button", name="Skip to end").click()
    page.wait_for_selector("[data-state=done]")
    status = page.locator(".tl-status").inner_text()
    assert predicted in status and f"t = 3,000: {observed}," in status
