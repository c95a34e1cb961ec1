"""What the page costs Chromium's main thread, in CPU time, at a desk with the whole field in view.

python -m tests.benchmarks.page
"""

import json
import time
from dataclasses import replace

from playwright.sync_api import sync_playwright

from gateway.web.routes import SNAPSHOT_S
from tests.support import program, until
from tests.web.looking import marks, middle
from tests.web.serving import serving, snapshot

FRAME = "() => new Promise(done => requestAnimationFrame(() => setTimeout(done)))"
# The page is shown for one answer and then told that it is hidden, so that it asks nothing more.
REFRESH = """() => new Promise(done => {
    const hide = value => Object.defineProperty(document, "hidden", {value, configurable: true});
    const site = document.getElementById("site");
    site.textContent = "";
    const watcher = new MutationObserver(() => done(hide(true) && watcher.disconnect()));
    watcher.observe(site, {childList: true});
    hide(false);
    document.dispatchEvent(new Event("visibilitychange"));
})"""


def costs_ms(page, nodes):
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def cpu_s():
        metrics = session.send("Performance.getMetrics")["metrics"]
        return next(each["value"] for each in metrics if each["name"] == "TaskDuration")

    def median_ms(step, times):
        costs = []
        for k in range(times):
            began = cpu_s()
            step(k)
            page.evaluate(FRAME)
            costs.append(1000 * (cpu_s() - began))
        return sorted(costs)[times // 2]

    def refresh(k):
        older = (replace(node, heard_ago_s=node.heard_ago_s + 1) for node in served.snapshot.nodes)
        served.snapshot = replace(served.snapshot, nodes=tuple(older))
        time.sleep(SNAPSHOT_S)
        page.evaluate(REFRESH)

    def press(id):
        page.evaluate(f"document.getElementById({json.dumps(id)}).click()")

    with serving(snapshot(nodes, nodes // 10)) as served:
        page.goto(served.url)
        until(lambda: marks(page, "asleep"))
        costs = [median_ms(refresh, 7), median_ms(lambda k: press("zoom-fit"), 9)]
        x, y = middle(page, "#map")
        page.mouse.move(x, y)
        page.mouse.down()
        return [*costs, median_ms(lambda k: page.mouse.move(x + 5 * k, y), 21)]


def main():
    print(" nodes    refresh     redraw  drag step (ms; a frame at 60 Hz has 16.7)")
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=program("chromium", "chromium")) as browser,
    ):
        for nodes in (30, 1000, 10_000):
            with browser.new_page(viewport={"width": 1366, "height": 800}) as page:
                print(f"{nodes:6,}", *(f"{ms:10.1f}" for ms in costs_ms(page, nodes)), flush=True)


if __name__ == "__main__":
    main()
