"""How long a reader waits: from moving a slider to the new picture, and for a whole run.

Run with ``python benchmarks/widget_latency.py``. It needs Playwright, and Chromium on PATH or
named by the CHROMIUM variable.
"""

import os
import shutil
import statistics

from playwright.sync_api import sync_playwright

import trafficlib as tl

MOVES = 20
SKIP = "text=Skip to end"
CASES = {
    "Cars": (tl.models.Nagatani(a=0.8, velocity="symmetric"), {"show": "cars"}),
    "Nagatani, compact": (tl.models.Nagatani(a=1.3), {"compact": True}),
    "Passing, Euler": (tl.models.Passing(), {"dt": 0.07, "t_end": 20_000}),
    "Passing, RK4": (tl.models.Passing(), {"dt": 0.07, "t_end": 20_000, "scheme": "rk4"}),
    "True delay, RK4, dt = 0.01": (
        tl.models.UncertainHistory(delay="true", tau0=1.0),
        {"density": 0.2, "dt": 0.01, "scheme": "rk4", "t_end": 1000},
    ),
    "AreaOccupancy": (tl.models.AreaOccupancy(), {"density": 0.2, "t_end": 25_000}),
    "FluxMemory": (tl.models.FluxMemory(), {}),
    "Junction": (tl.models.Junction(), {}),
    "40 × 40 grid": (tl.models.Nagatani(a=0.9), {"road": tl.roads.Grid(40, 40), "t_end": 1000}),
    "DriverInteraction": (tl.models.DriverInteraction(), {}),
    "MultiClass2D": (tl.models.MultiClass2D(), {}),
}

# Both clocks stop at the first screen refresh after the canvases have been drawn.
MOVE = """async (root, up) => {
  const { run } = root.trafficlib;
  const values = () => JSON.stringify([run().parameters, run().settings]);
  const [slider, before, began] = [root.querySelector("[type=range]"), values(), performance.now()];
  up ? slider.stepUp() : slider.stepDown();
  slider.dispatchEvent(new Event("input"));
  while (values() === before) await new Promise(requestAnimationFrame);
  return performance.now() - began;
}"""
FINISH = """async (root) => {
  const began = performance.now();
  [...root.querySelectorAll("button")].find((b) => b.textContent === "Skip to end").click();
  while (!root.trafficlib.run().done) await new Promise(requestAnimationFrame);
  return performance.now() - began;
}"""

if __name__ == "__main__":
    print("| Widget | Slider, median (ms) | Slider, worst (ms) | Skip to end (s) |")
    print("|---|---|---|---|")
    with sync_playwright() as playwright:
        path = shutil.which(os.environ.get("CHROMIUM", "chromium"))
        browser = playwright.chromium.launch(executable_path=path)
        for name, (model, options) in CASES.items():
            page = browser.new_page(viewport={"width": 800, "height": 1000})
            page.set_content(tl.widget(model, **options).to_html())
            root = page.wait_for_selector(".tl-widget[data-state]")
            waits = []
            for move in range(MOVES):
                page.wait_for_timeout(100)
                waits.append(root.evaluate(MOVE, move % 2 == 0))
            whole = f"{root.evaluate(FINISH) / 1000:.1f}" if root.query_selector(SKIP) else "–"
            print(f"| {name} | {statistics.median(waits):.0f} | {max(waits):.0f} | {whole} |")
            page.close()
        browser.close()
