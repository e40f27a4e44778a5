"""What all widgets share: checked options, the controls, and how they behave on a page."""

import math

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import trafficlib as tl
from trafficlib.models import AreaOccupancy, BilateralGap, Nagatani, Passing

RUN = "document.querySelector('.tl-widget').trafficlib.run()"


def show(page, *widgets, before=""):
    page.set_content(before + "".join(widget.to_html() for widget in widgets))
    page.wait_for_selector(".tl-widget[data-state]")
    return page.locator(".tl-widget")


def picture(root):
    return root.evaluate("r => [...r.querySelectorAll('canvas')].map(c => c.toDataURL()).join()")


def press(root, name):
    root.get_by_role("button", name=name).click()


def finish(root):
    press(root, "Skip to end")
    expect(root).to_have_attribute("data-state", "done", timeout=30_000)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"sliders": ["betta"]}, "did you mean 'beta'"),
        ({"sliders": "beta"}, "sliders must be a list"),
        ({"sliders": {"a": (3, 1)}}, r"must be \(low, high\)"),
        ({"sliders": {"a": (0, 1)}}, "greater than 0"),
        ({"sliders": ["mean_density"]}, "needs a value"),
        ({"presets": {"Jam": {"aa": 1}}}, "preset 'Jam'"),
        ({"presets": {"Jam": {"a": math.nan}}}, "a must be a finite"),
        ({"presets": ["Jam"]}, "presets must be a dictionary"),
        ({"labels": {"nothing": []}}, "a name in labels"),
        ({"compact": "yes"}, "compact must be True or False"),
        ({"t_ned": 5}, "did you mean 't_end'"),
        ({"t_end": 1e300}, "t_end must be at most"),
        ({"dt": 0}, "dt must be at least"),
        ({"scheme": "rk5"}, "scheme must be one of"),
        ({"sites": 10**9}, "sites must be at most"),
        ({"kick": 0.2}, "kick must be smaller"),
        ({"kick_width": 51}, "kick_width must be at most 50"),
    ],
)
def test_a_bad_option_is_named(options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        tl.widget(Passing(), **options)


def test_other_misuse_is_named():
    with pytest.raises(TypeError, match="model must be"):
        tl.widget("Nagatani")
    with pytest.raises(ValueError, match="fixed steps"):
        tl.widget(BilateralGap(), dt=0.1)
    with pytest.raises(ValueError, match="must keep its 2 elements"):
        tl.widget(AreaOccupancy()).parameters = {
            name: [1.0] for name in ("fractions", "areas", "speeds", "reactions")
        }


def test_python_sets_some_parameters_and_keeps_the_rest():
    widget = tl.widget(Passing(eta=0.1))
    widget.parameters = {"a": np.float32(1.5)}
    widget.parameters = {"beta": 0}
    with pytest.raises(ValueError, match="a must be greater than 0"):
        widget.parameters = {"a": -1}
    assert widget.model == Passing(eta=0.1, a=1.5, beta=0)


def test_the_keyboard_reaches_and_works_every_control(page):
    widget = tl.widget(Nagatani(), sliders=["a", "scheme"], presets={"Jam": {"a": 1.25}})
    root = show(page, widget)

    def keys(*names):
        for name in names:
            page.keyboard.press(name)

    keys("Tab", "Enter")
    expect(root.get_by_role("button", name="Jam")).to_have_attribute("aria-pressed", "true")
    keys("Tab", "Space")
    expect(root).to_have_attribute("data-state", "paused")
    keys(*["Tab"] * 6, "ArrowRight", "Tab", "ArrowDown")
    page.wait_for_function(f"{RUN}.parameters.a === 1.3 && {RUN}.settings.scheme === 'rk4'")
    expect(root.get_by_role("button", name="Jam")).to_have_attribute("aria-pressed", "false")


def test_typed_values_are_exact_and_bad_ones_are_undone(page):
    root = show(page, tl.widget(Nagatani(a=2.0408), sliders=["a"]))
    field = root.get_by_role("spinbutton")
    expect(field).to_have_value("2.0408")
    for typed in ("7.123", "-1", "0", ""):
        field.fill(typed)
        field.press("Enter")
        expect(field).to_have_value("7.123")
    page.wait_for_function(f"{RUN}.parameters.a === 7.123")


def test_shares_keep_their_sum(page):
    ones = dict.fromkeys(("areas", "speeds", "reactions"), (1, 1, 1))
    model = AreaOccupancy(fractions=(0.2, 0.2, 0.6), **ones)
    labels = {"fractions": ["bikes", "cars", "buses"]}
    root = show(page, tl.widget(model, density=0.2, sliders=["fractions"], labels=labels))
    root.get_by_role("slider", name="bikes").fill("0.6")
    page.wait_for_function(f"{RUN}.parameters.fractions[0] === 0.6")
    assert page.evaluate(f"{RUN}.parameters.fractions") == pytest.approx([0.6, 0.1, 0.3])


def test_pause_holds_the_moment_and_reset_returns_to_the_start(page):
    root = show(page, tl.widget(Nagatani(a=1.3)))
    page.wait_for_function(f"{RUN}.step > 100")
    expect(root.get_by_role("status")).to_be_empty()  # no chatter while it moves
    press(root, "Pause")
    expect(root.get_by_role("status")).to_contain_text("Observed at")
    step, before = page.evaluate(f"{RUN}.step"), picture(root)
    root.get_by_role("slider", name="sensitivity").fill("3")
    page.wait_for_function(f"{RUN}.parameters.a === 3 && {RUN}.step === {step}")
    assert picture(root) != before
    press(root, "Reset")
    expect(root.locator(".tl-status")).to_contain_text("t = 0: the kick")


def test_twice_on_a_page_the_copies_are_independent(page):
    widget = tl.widget(Nagatani(a=1.3), compact=True, t_end=300)
    first, second = show(page, widget, widget).all()
    first.get_by_role("slider", name="sensitivity").fill("4")
    for root in (first, second):
        root.scroll_into_view_if_needed()
        finish(root)
    assert "a jam" in second.inner_text() and "a jam" not in first.inner_text()
    assert not page.errors


def test_a_blow_up_is_told_in_words_and_a_slider_recovers(page):
    with pytest.raises(tl.DivergedError) as caught:
        tl.simulate(BilateralGap(), t_end=100)
    root = show(page, tl.widget(BilateralGap()))
    expect(root.get_by_role("status")).to_contain_text(f"blew up at t = {caught.value.time:g}:")
    root.get_by_role("slider", name="κ").fill("0.2")
    expect(root).to_have_attribute("data-state", "running")
    assert not page.errors


def test_the_csv_holds_the_run_and_keeps_text_as_text(page):
    class Named(Nagatani):
        note: str = tl.parameter('=1+1,"ρ"', choices=('=1+1,"ρ"',))

    root = show(page, tl.widget(Named(a=1.5), t_end=20, sites=10))
    finish(root)
    with page.expect_download() as download:
        press(root, "Download CSV")
    table = pd.read_csv(download.value.path())
    run = tl.simulate(Named(a=1.5), t_end=20, dt=0.1, initial=tl.kick(Named(), sites=10))
    for name in ("density", "flux"):
        np.testing.assert_allclose(table[name], run[name].values.ravel(), rtol=0, atol=1e-12)
    assert set(zip(table.a, table.note, strict=True)) == {(1.5, '\'=1+1,"ρ"')}


def test_it_fits_a_phone(new_page):
    page = new_page(viewport={"width": 320, "height": 640}, device_scale_factor=2)
    root = show(page, tl.widget(Passing(), presets={"A long label " * 6: {}}))
    assert page.evaluate("document.documentElement.scrollWidth") == 320
    for canvas in root.locator("canvas").all():
        shown, drawn = canvas.evaluate("c => [c.clientWidth, c.width]")
        assert shown > 250 and drawn == 2 * shown


@pytest.mark.parametrize(
    "switch",
    [
        "document.documentElement.dataset.theme = 'dark'",
        "document.body.dataset.jpThemeLight = false",
    ],
)
def test_a_resting_picture_follows_the_theme(page, switch):
    root = show(page, tl.widget(Nagatani(), t_end=5))
    finish(root)
    light = picture(root)
    page.evaluate(switch)
    expect(root).to_have_css("background-color", "rgb(23, 28, 35)")
    assert picture(root) != light


def test_it_waits_while_off_screen(page):
    root = show(page, tl.widget(Nagatani()), before="<div style='height: 5000px'></div>")
    page.wait_for_timeout(300)
    assert page.evaluate(f"{RUN}.step") == 0
    root.scroll_into_view_if_needed()
    page.wait_for_function(f"{RUN}.step > 0")


def test_reduced_motion_shows_the_result_without_playing(new_page):
    page = new_page(reduced_motion="reduce")
    root = show(page, tl.widget(Nagatani(a=1.3), t_end=3000))
    expect(root).to_have_attribute("data-state", "done", timeout=30_000)
    assert int(root.get_attribute("data-drawn")) <= 4
