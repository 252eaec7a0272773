"""Long random walks over every page's inputs in a real browser, which must lose nothing that was typed."""

from collections import Counter

from playwright.sync_api import sync_playwright

from tests.browser.driver import QUIET, TIMEOUT, Dashboard, find_chromium
from tests.browser.walk import Walk
from tests.server import serving

_STEPS = 80  # of each walk, which is enough to visit every page


def run(walks: int, first_seed: int) -> None:
    """Print each fault with the steps that led to it, and the number of steps of each kind."""
    counts: Counter[str] = Counter()
    with serving() as url, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET)
        for seed in range(first_seed, first_seed + walks):
            pages = [browser.new_page(viewport={"width": 1366, "height": 768}) for _ in range(2)]
            for page in pages:
                page.set_default_timeout(TIMEOUT)
            walk = Walk(*(Dashboard(page, url) for page in pages), seed)
            try:
                walk.run(_STEPS)
            except AssertionError as fault:
                counts["faults"] += 1
                print(f"{seed}: {fault}", flush=True)
            counts += walk.counts
            for page in pages:
                page.close()
    print(f"{counts.pop('faults', 0)} faults in {walks} walks.")
    print(", ".join(f"{kind}: {count}" for kind, count in counts.most_common()))
