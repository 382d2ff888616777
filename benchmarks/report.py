"""How large the report on 10,000 sections is, and how soon it can be used. It needs Chromium on the PATH."""

import shutil
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

import feederwise as fw

QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
# Waits until a fault has been shown, and the next frame drawn.
FAIL_ONE = "() => new Promise(done => (explorer.fail(30), requestAnimationFrame(() => setTimeout(done))))"


def main() -> None:
    case = fw.generate(10_000)
    studies = {"as it is": case, "with automation on offer": fw.candidates(case, automate_cost=1e4).case}
    print("| 10,000 sections | writing (s) | MB | until a click is answered (s) | printing to a PDF (s) |")
    print("| --- | ---: | ---: | ---: | ---: |")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser, path = (
            playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET),
            Path(folder, "page.html"),
        )
        for name, study in studies.items():
            start = time.perf_counter()
            fw.write_report(study, path)
            writing_s, page = time.perf_counter() - start, browser.new_page()
            start = time.perf_counter()
            page.goto(path.as_uri(), wait_until="commit")
            page.wait_for_function("() => window.explorer?.diagram")
            page.evaluate(FAIL_ONE)
            usable_s = time.perf_counter() - start
            start = time.perf_counter()
            page.pdf(format="A4")
            figures = (writing_s, path.stat().st_size / 1e6, usable_s, time.perf_counter() - start)
            print(f"| {name} | {' | '.join(f'{figure:.1f}' for figure in figures)} |", flush=True)
            page.close()


if __name__ == "__main__":
    main()
