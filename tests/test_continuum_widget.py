import numpy as np
import pytest

import trafficlib as tl
from trafficlib.models import LWR, DriverInteraction, Jiang, PayneWhitham, Zheng


def probe(page, widget):
    page.set_content(widget.to_html())
    result = page.locator(".tl-widget").evaluate(
        """async (root) => {
            const { state, error } = await root.trafficlib.probe({ steps: 1e9 });
            const plain = (rows) => rows?.map((row) => [...row]);
            return { error, density: plain(state?.density), velocity: plain(state?.velocity) };
        }"""
    )
    assert not page.errors
    return result


def assert_same(result, index, model, scheme="force", t_end=10):
    initial = model.rho_max * np.repeat([0.1, 0.8], 100)
    run = tl.simulate(model, t_end=t_end, dt=0.01, dx=10, initial=initial, scheme=scheme)
    for name in ("density", "velocity"):
        np.testing.assert_allclose(result[name][index], run[name][-1], rtol=0, atol=1e-9)


@pytest.mark.parametrize("rivals", ["force", "force-momentum"])
def test_three_models_match_python(page, rivals):
    model = DriverInteraction(alpha=1.5, tau=2)
    result = probe(page, tl.widget(model, c0=18, zeta=0.09, rivals=rivals))
    assert_same(result, 0, model)
    assert_same(result, 1, Jiang(c0=18, tau=2), rivals)
    assert_same(result, 2, Zheng(c0=18, zeta=0.09), rivals)


@pytest.mark.parametrize(
    "model", [LWR(rho_max=0.2), PayneWhitham(c0=20), Jiang(v_max=25), Zheng(zeta=30)], ids=repr
)
def test_one_model_matches_python(page, model):
    assert_same(probe(page, tl.widget(model, t_end=10.005)), 0, model, t_end=10.005)


@pytest.mark.parametrize(
    ("settings", "words"),
    [({"dt": 0.3}, "largest allowed step is about 0.2"), ({"scheme": "force-misprint"}, "broke")],
)
def test_failures_are_put_in_words(page, settings, words):
    assert words in probe(page, tl.widget(Jiang(c0=50), **settings))["error"]
