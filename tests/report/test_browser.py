"""The HTML in headless Chromium, in frames as wide as a phone and a desktop."""

import html
import json
import re
import shutil
import subprocess
from dataclasses import replace

import pytest

from forebay.report.document import Figure, Panel, PlotSeries, ReportSection
from forebay.report.render.pages import Branding, render
from report.documents import random_document, whole_system

WIDTHS = (360, 1280)
MEASURE = """<body><script>
function measure(view) {
  const page = view.document, root = page.documentElement, all = it => [...page.querySelectorAll(it)];
  const lands = link => {
    link.click();
    const title = page.querySelector(":target h2"), top = title.getBoundingClientRect().top;
    return title.textContent.endsWith(link.textContent) && top >= 0 && top < view.innerHeight;
  };
  return {
    overflow: root.scrollWidth - root.clientWidth,
    // A drawing's text is 7 points, and a point is 4/3 of its natural pixels.
    letters: all(".chart img").map(it => it.naturalWidth && 7 * 4 / 3 * it.width / it.naturalWidth),
    scrolling: all("picture").filter(it => it.scrollWidth > it.clientWidth).length,
    links: all("nav a").map(lands),
    logo: page.querySelector(".logo").naturalWidth,
    fetched: view.performance.getEntriesByType("resource").length,
  };
}
onload = () => { document.body.textContent = JSON.stringify([frames[0], frames[1]].map(measure)); };
</script>"""


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    folder = tmp_path_factory.mktemp("browser")
    document = random_document(folder, whole_system(plants=160), name="W" * 80, caveats=["x" * 200])

    def wide(size):
        series = [PlotSeries("Output", "bar", "#0072b2", range(size))]
        return Figure("Wide.", [Panel("Wide", "Hour", "MW", series, [*map(str, range(size))], wide=True)])

    tables = [it for it in document.sections if not any(isinstance(block, Figure) for block in it.blocks)]
    sections = [document.sections[0], *tables, ReportSection("Wide", [wide(24), wide(800)])]
    logo = folder / "logo.svg"
    logo.write_text('<svg xmlns="http://www.w3.org/2000/svg" width="3000" height="100"/>')
    page = render(replace(document, sections=sections), Branding("Operator", {"logo": logo}))[0]
    (folder / "report.html").write_text(page, encoding="utf-8")
    frames = "".join(f'<iframe src="report.html" width="{width}" height="700"></iframe>' for width in WIDTHS)
    (folder / "measure.html").write_text(MEASURE + frames)
    command = [chromium, "--headless", "--no-sandbox", "--disable-gpu", "--allow-file-access-from-files"]
    command += ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    command += [f"--user-data-dir={folder / 'profile'}", "--dump-dom", (folder / "measure.html").as_uri()]
    run = subprocess.run(command, capture_output=True, text=True, timeout=300, check=True)
    measured = json.loads(html.unescape(re.search(r"<body>(.*)</body>", run.stdout, re.DOTALL)[1]))
    return dict(zip(WIDTHS, measured, strict=True)), len(sections)


@pytest.mark.parametrize("width", WIDTHS)
def test_the_page_fits_is_readable_and_its_links_work(seen, width):
    measured, sections = seen[0][width], seen[1]
    assert measured["overflow"] == 0
    assert len(measured["letters"]) > 5
    assert min(measured["letters"]) >= 8.5
    assert measured["links"] == [True] * sections
    assert measured["logo"] > 0
    assert measured["fetched"] == 0


def test_only_a_figure_too_dense_for_a_phone_scrolls_in_its_frame(seen):
    assert [seen[0][width]["scrolling"] for width in WIDTHS] == [1, 0]
