import re

from tests.support import ROOT
from tools.reference import page

PAGES = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]


def test_the_reference_is_up_to_date():
    assert (ROOT / "docs/reference.md").read_text(encoding="utf-8") == page(), "Run `make reference`."


def test_every_link_leads_somewhere():
    links = [(path, link) for path in PAGES for link in re.findall(r"\]\(([^)#]+)", path.read_text(encoding="utf-8"))]
    assert links
    assert [link for path, link in links if not (path.parent / link).exists()] == []
