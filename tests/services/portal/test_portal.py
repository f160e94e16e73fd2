"""The suppliers' portal without a browser: who gets in, what a rival can read, and the check of offers."""

import html
import re
from io import BytesIO

import pytest
from pypdf import PdfReader

from support.market import below_floor, easy, enrolled, event, offer, resource, rip
from support.portal import portal_client
from support.rivals import secrets_in, twin_sites, without_random_ids
from support.routes import routes, subjects, urls

pytestmark = pytest.mark.xdist_group("portal")
OPEN_TO_ALL = {"/healthz", "/openapi.json", "/sign-in", "/sign-out", "/static"}


@pytest.fixture(scope="module")
def twins(tmp_path_factory):
    with twin_sites(tmp_path_factory) as sites:
        yield sites


def pages(site):
    return [(method, path) for method, path, _ in routes(site.app) if path not in OPEN_TO_ALL and path[:4] != "/v1/"]


def walk(site):
    """Every page of the portal, about each subject that the monitor knows of, and with each form."""
    known = subjects(site, []) | {"dispute": ["open", "withdraw"], "file": ["csv"]}
    pasted = [f"month,ptid,mw,price\n2025-07,{ptid},100,0" for ptid in ("900001", "800001")]
    for method, path in pages(site):
        for url in urls(path, known) if path.startswith("/portal") else ():
            if method == "POST":
                yield from (
                    (method, url, {}, {"reason": "Because.", "offers": one}) for one in pasted[: 1 + ("offers" in url)]
                )
            else:
                queries = [{}] if "{" in path else [{}, {"month": "2025-07"}, {"format": "csv"}, {"at_position": 115}]
                yield from ((method, url, query, None) for query in queries)


@pytest.mark.slow
def test_no_page_of_the_portal_shows_anything_of_a_rivals(twins):
    clients, answered = [portal_client(site, "RIP-A") for site in twins], set()
    for method, url, query, form in walk(twins[0]):
        first, second = (
            one.request(method, url, params=query, data=form and form | {"csrf": one.csrf}) for one in clients
        )
        asked = f"{method} {url} {query} {form}"
        assert first.status_code < 500, asked
        assert (first.status_code, without_random_ids(first.text)) == (
            second.status_code,
            without_random_ids(second.text),
        ), asked
        assert secrets_in(first.text, asked) == [], asked
        if first.status_code in (200, 303):
            answered.add((method, re.sub(r"F-[\w-]+|capwatch%[^/]+|open$|withdraw$|csv$", "{}", url)))
    ours = {(method, re.sub(r"\{\w+\}", "{}", path)) for method, path in pages(twins[0]) if path.startswith("/portal")}
    assert answered == ours


def test_each_role_is_kept_from_the_others_pages(twins):
    site = twins[0]
    supplier, monitor = portal_client(site, "RIP-A"), site.console()
    for method, path in pages(site):
        client, home = (monitor, "/") if path.startswith("/portal") else (supplier, "/portal")
        sent = client.request(method, re.sub(r"\{\w+\}", "1", path), data={"csrf": client.csrf})
        expected = (303, home) if path in ("/", "/portal") else (403, None)
        assert (sent.status_code, sent.headers.get("location")) == expected, path


def test_a_rivals_finding_and_notice_look_like_none(twins):
    site = twins[0]
    known, stranger = subjects(site, []), portal_client(site, "NOBODY")
    asked = [*urls("/portal/findings/{id}", known), *urls("/portal/notices/{id}/pdf", known)]
    assert {stranger.get(url).status_code for url in asked} == {404}
    assert "No PTID is registered to your group" in stranger.get("/portal").text


def test_a_notice_comes_as_a_pdf_and_a_disputes_text_stays_text(capwatch, site):
    capwatch.ingest(below_floor())
    us, (notice,) = portal_client(site, "RIP-A"), capwatch("notices")
    (link,) = re.findall(r'href="(/portal/notices/[^"]+/pdf)"', us.get("/portal/notices").text)
    assert "$150,000.00" in PdfReader(BytesIO(us.get(link).content)).pages[0].extract_text()
    route = f"/portal/findings/{notice['finding']}"
    assert us.post(f"{route}/dispute/open", data={"reason": "No token."}).status_code == 403
    assert us.post(f"{route}/dispute/open", data={"csrf": us.csrf, "reason": " "}).status_code == 422
    us.post(f"{route}/dispute/open", data={"csrf": us.csrf, "reason": "<script>alert(1)</script>"})
    assert "&lt;script&gt;alert(1)" in us.get(route).text


def checked(client, text="", **files):
    page = client.post("/portal/offers", data={"csrf": client.csrf, "offers": text}, files=files or None)
    return page.status_code, html.unescape(page.text)


@pytest.fixture
def supplier(capwatch, site):
    """One pivotal group, with 100 MW of SCRs, of which S2's 40 are ineligible, and a 50 MW plant."""
    scrs = [rip(), enrolled(mw=60), enrolled("S2", 40, 4), event("scr.data_requested", scr="S2", deadline="2025-06-15")]
    plant = [resource("200001", "RIP-A"), event("ucap.qualified", ptid="200001", ucap_mw=50, from_="2025-05")]
    pivotal = event("pivotal.determined", party="RIP-A", zone="NYC", pivotal=True, from_="2025-05")
    capwatch.ingest([*easy(), *scrs, *plant, pivotal, resource("800001", "RIVAL"), offer("2025-07", "800001", (5, 1))])
    return portal_client(site, "RIP-A")


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_the_file_of_mended_offers_loads_and_leaves_no_warning(capwatch, supplier, tmp_path, ending):
    before = capwatch("verify")["head"]
    _, page = checked(supplier, "Month\tPTID\tMW\tPrice\nJul-25\t900001\t900\t$0.00")
    for problem in (
        "has 100 MW to offer",
        "SCR S2, ineligible",
        "below the $12.00 Offer Floor",
        "50 MW at PTID 200001",
    ):
        assert problem in page
    assert capwatch("verify")["head"] == before
    mended = re.search(r'name="offers" value="(\[.*\])"', page)[1]
    file = supplier.post(f"/portal/offers/file/{ending}", data={"csrf": supplier.csrf, "offers": mended})
    assert "Every offer complies" in checked(supplier, file=(f"offers.{ending}", file.content))[1]
    (tmp_path / f"offers.{ending}").write_bytes(file.content)
    capwatch("ingest", tmp_path / f"offers.{ending}")
    loaded = {one["ptid"]: one["points"] for one in capwatch("log", "--type", "offer.submitted", "--party", "RIP-A")}
    assert loaded == {"900001": [{"mw": "60", "price": "12"}], "200001": [{"mw": "50", "price": "0"}]}
    assert [one["kind"] for one in capwatch("findings", "--month", "2025-07") if one["ptids"] == ["200001"]] == []


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "Paste your offers"),
        ("month,ptid,mw,price\n2025-07,900001,lots,1", "row 2"),
        ("month,ptid,mw,price\n2025-07,800001,1,1", "Your control group has no PTID '800001'"),
        ("month,ptid,mw,price\n2025-07,999999,1,1", "Your control group has no PTID '999999'"),
        ("month,ptid,party,mw,price\n2025-07,900001,RIVAL,1,1", "'RIVAL' is not in your control group"),
        ('{"type": "auction.cleared", "month": "2025-07"}', "expected offer.submitted"),
    ],
)
def test_offers_that_cannot_be_checked_are_refused_with_the_cause(supplier, text, said):
    status, page = checked(supplier, text)
    assert (status, said in page, text in page) == (422, True, True)
