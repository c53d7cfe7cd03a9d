"""How long a person waits in the app, measured in Chromium with the workers warm.

python benchmarks/app.py PBMC3K.h5ad [--cells 100000] [--repeats 5]

The large data is simulated from the small; --cells 0 leaves it out. Needs Playwright, and treewsv installed
from this checkout (pip install -e).

Each figure is a median, with the range in brackets. A wait runs from the click or key to the painted frame,
on the browser's clock. The server's share runs from the request to the arrival of what was waited for, and
the browser's share is the rest. The server's CPU time includes its workers and the rest of the page.
"""

import argparse
import statistics
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from measure import print_table
from playwright.sync_api import Browser, sync_playwright
from scale import simulate

import treewsv
from tests.browser.driver import Person, Server, launch

GENES = ("CD3D", "MS4A1", "LYZ", "NKG7", "GNLY", "CD79A", "CST3")

# Logs the person's latest input and the traffic on Streamlit's WebSocket.
_LOGGER = """
window.traffic = {input: 0, sent: [], received: []};
for (const kind of ["pointerup", "keydown"])
    addEventListener(kind, event => traffic.input = event.timeStamp, true);
window.WebSocket = class extends WebSocket {
    constructor(...given) {
        super(...given);
        this.addEventListener("message", event => traffic.received.push([event.timeStamp, event.data]));
    }
    send(message) {
        traffic.sent.push(performance.now());
        super.send(message);
    }
};
"""
_WATCH = """condition => {
    traffic.sent = [], traffic.received = [];
    const holds = new Function(`const $ = query => document.querySelector(query); return ${condition}`);
    window.painted = new Promise(done => (function look() {
        if (holds()) setTimeout(() => done([traffic.input, performance.now()]));
        else requestAnimationFrame(look);
    })());
}"""
_SHARES = """async sign => {
    const [began, ended] = await painted;
    const asked = traffic.sent.find(time => time >= began);
    const text = new TextDecoder("latin1");
    const early = traffic.received.filter(([time]) => time <= ended);
    const [arrived] = early.findLast(([, data]) => text.decode(data).includes(sign)) ?? early.at(-1);
    const size = traffic.received.reduce((sum, [, data]) => sum + data.byteLength, 0);
    return [ended - began, arrived - asked, size];
}"""


class Timing(NamedTuple):
    """One action: seconds, apart from the kilobytes that the server sent."""

    wait: float
    server: float
    browser: float
    server_cpu: float
    kilobytes: float


def server_cpu(server: Server) -> float:
    return sum(
        sum(each.cpu_times()[:4]) for each in (server.process, *server.process.children(recursive=True))
    )


def timed(person: Person, action: Callable[[], object], condition: str, sign: str = "") -> Timing:
    """Time an action until a JavaScript `condition` holds. `sign` is text in the message that is awaited."""
    person.page.evaluate(_WATCH, condition)
    cpu = server_cpu(person.server)
    action()
    person.page.evaluate("() => painted")
    person.settle()
    wait, server, size = person.page.evaluate(_SHARES, sign)
    cpu = server_cpu(person.server) - cpu
    person.page.wait_for_timeout(700)  # So that this action's leftovers are not charged to the next.
    return Timing(wait / 1000, server / 1000, (wait - server) / 1000, cpu, size / 1000)


def map_drawn(name: str) -> str:
    return f"$('.st-key-{name} .dot-map[data-drawn]')"


def map_redrawn(person: Person) -> str:
    """A condition that holds once the Cells page's map differs from what it is now."""
    now = person.chart("cell-map").get_attribute("data-drawn")
    return f"({map_drawn('cell-map')}?.dataset.drawn ?? '{now}') != '{now}'"


def analyse(person: Person, path: Path, seed: int) -> Timing:
    """Each run gets another seed, or the app would reuse the last one's result."""
    person.go("Data")
    person.open_path(path)
    person.go("Settings")
    person.type("Seed", seed)
    person.settle()
    umap = f"{map_drawn('final-map')} && !document.body.textContent.includes('quick linear map, not')"
    # Streamlit marks an invisible placeholder as stale for as long as the script runs.
    umap += " && $('.st-key-final-map-save') && !$('[data-stale=true]:not(:has([data-testid=stEmpty]))')"
    return timed(person, partial(person.press, "Analyse"), umap, "treewsv_map")


def change_page(person: Person, title: str) -> Timing:
    link = person.page.get_by_test_id("stSidebarNav").get_by_text(title, exact=True)
    if title == "Cells":
        return timed(person, link.click, map_drawn("cell-map"), "treewsv_map")
    shown = f"$('h1')?.textContent == '{title}' && $('[data-test-script-state=notRunning]')"
    return timed(person, link.click, f"{shown} && !$('[data-stale=true], [data-testid=stSkeleton]')")


def recolour(person: Person, choice: str) -> Timing:
    redrawn, entry = map_redrawn(person), person.offer("Colour by", choice)
    entry.hover()
    return timed(person, entry.click, redrawn, "treewsv_map")


def recolour_by_gene(person: Person, gene: str) -> Timing:
    return timed(person, partial(person.type, "or by a gene", gene), map_redrawn(person), "treewsv_map")


def lasso(person: Person, points: np.ndarray, share: float) -> Timing:
    """Select the left part of the map, and check that all of its cells were taken."""
    (left, bottom), (_, top) = points.min(axis=0) - 0.1, points.max(axis=0) + 0.1
    right = np.quantile(points[:, 0], share)
    draw = partial(person.lasso, "cell-map", [(right, bottom), (right, top), (left, top), (left, bottom)])
    timing = timed(person, draw, map_redrawn(person), "treewsv_map")
    selected = int(person.main.get_by_text("cells selected").inner_text().split()[0].replace(",", ""))
    assert abs(selected / len(points) - share) < 0.02, selected
    return timing


def all_figures(person: Person) -> Timing:
    person.go("Run")
    person.go("Export")
    ready = "$('.st-key-figures-zip button')"
    return timed(person, partial(person.download, "All figures"), ready, "figures-zip")


@contextmanager
def newcomer(browser: Browser, home: Path) -> Iterator[Person]:
    """Start a server, and warm its workers with the blood example."""
    with Server(home) as server:
        person = Person(browser, server)
        person.context.add_init_script(_LOGGER)
        person.visit("/run")
        person.press("analyse the blood example now")
        person.see("Explore the cells")
        person.wait_for_umap()
        yield person
        person.context.close()


def first_export(browser: Browser, home: Path, path: Path) -> Timing:
    """Export straight after an analysis, before any page has loaded Matplotlib or the gene sets."""
    with newcomer(browser, home) as person:
        analyse(person, path, 1)
        return all_figures(person)


def measure(person: Person, path: Path, repeats: int, runs: int) -> Iterator[tuple[str, list[Timing]]]:
    yield "Analyse to the UMAP", [analyse(person, path, seed + 1) for seed in range(runs)]
    pages = ("Genes", "Trees", "Export", "Data", "Settings", "Run")
    yield "Change page, first visit", [change_page(person, title) for title in ("Cells", *pages)]
    yield "Change page, later visits", [change_page(person, title) for title in pages]
    opened = []
    for _ in range(repeats):
        person.go("Export")
        opened.append(change_page(person, "Cells"))
    yield "Open the map of all cells", opened
    yield "Recolour by annotation", [recolour(person, title) for title in ("label", "Groups") * repeats]
    yield "Recolour by gene", [recolour_by_gene(person, gene) for gene in GENES]
    points = treewsv.load(person.server.home / "runs" / person.run_id / "result.h5ad").sample_map
    yield "Lasso", [lasso(person, points, share) for share in np.linspace(0.3, 0.7, repeats)]
    yield "All figures", [all_figures(person) for _ in range(runs)]


def spread(values: tuple[float, ...], digits: int) -> str:
    return f"{statistics.median(values):,.{digits}f} ({min(values):,.{digits}f}–{max(values):,.{digits}f})"


def row(name: str, action: str, timings: list[Timing]) -> list[str]:
    return [name, action, str(len(timings)), *map(spread, zip(*timings, strict=True), (2, 2, 2, 2, 0))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pbmc3k", type=Path)
    parser.add_argument("--cells", type=int, default=100_000)
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    rows = []
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        sets = [("pbmc3k", arguments.pbmc3k.resolve(), arguments.repeats)]
        if arguments.cells:
            sets.append((f"{arguments.cells:,} cells", Path(folder, "large.h5ad"), 1))
            simulate(arguments.pbmc3k, Path(folder, "large.h5ad"), arguments.cells, 4000, batches=0)
        with launch(playwright) as browser:
            with newcomer(browser, Path(folder, "home")) as person:
                for name, path, runs in sets:
                    rows += [row(name, *found) for found in measure(person, path, arguments.repeats, runs)]
            homes = [Path(folder, f"home {turn}") for turn in range(arguments.repeats)]
            firsts = [first_export(browser, home, arguments.pbmc3k.resolve()) for home in homes]
            rows.append(row("pbmc3k", "All figures, first on a new server", firsts))
    shares = ["Wait (s)", "Server's share (s)", "Browser's share (s)", "Server's CPU (s)", "Sent (kB)"]
    print_table(["Data", "Action", "Times", *shares], rows)


if __name__ == "__main__":
    main()
