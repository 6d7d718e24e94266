"""The page in a real browser."""

import numpy as np

from adrl.plans.making import find_plan
from tests.helpers.browser import browser_tab, needs_browser
from tests.helpers.directory_samples import Domain

pytestmark = needs_browser
PHONE, DESKTOP = 320, 1280
MARKUP = "<img/src=x.png><script>document.title='ran'</script>"
LONG = "W" * 120


def test_the_page_fits_fetches_nothing_and_keeps_names_as_text(tmp_path):
    domain = Domain().users(MARKUP, LONG, "DEE").add("IT", "Group", distinguishedname=MARKUP + LONG)
    domain.edges(f"{MARKUP} MemberOf IT, {LONG} MemberOf IT, IT Owns DA, {LONG} CanRDP DA")
    domain.edges(f"DEE Contains DA, {MARKUP} CanRDP DA")
    domain.directory.files.append((MARKUP + LONG, "collector"))
    rule = {"rule": "DEE,Owns,DA", "owner": MARKUP, "reason": LONG}
    scenario = domain.edges("DEE Owns DA").scenario({"keep": [rule]}, budget=1)
    page, faulty = tmp_path / "plan.html", tmp_path / "faulty.html"
    find_plan(scenario, np.inf).write(page)
    faulty.write_text(f"<!DOCTYPE html>{MARKUP}<p>{LONG}")

    with browser_tab(tmp_path / "profile") as tab:
        # The browser does notice each fault.
        assert tab.open(faulty, PHONE) == {(tmp_path / "x.png").as_uri()}
        assert tab.overflow() > 0
        assert tab.value("document.title") == "ran"

        for width in (PHONE, DESKTOP):
            assert tab.open(page, width) == set()
            assert tab.overflow() == 0
        assert tab.value("document.title") == "Revocation plan"
        assert tab.texts("script, img") == []
        assert MARKUP in tab.texts(".list td")
        assert MARKUP + LONG in tab.texts(".actions dd")
        assert tab.texts("h3")[0].startswith("Step 1: exposure falls to")
        assert len(tab.texts(".actions .path .cut")) == 1
        assert tab.value("document.querySelector('#budget + * svg').clientWidth") > 300
        links = tab.value("[...document.links].map(link => link.hash)")
        assert {"#budget", "#steps", "#outsiders", "#exposed", "#choke-points"} <= set(links)
        assert [len(tab.texts(link)) for link in links] == [1] * len(links)
