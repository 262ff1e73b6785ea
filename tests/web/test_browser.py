"""The dashboard in Chromium, against the running service."""

import math
import re

import pytest
from playwright.sync_api import expect, sync_playwright

from shm.monitor.definitions import apply_definition
from shm.monitor.tokens import create_token
from shm.times import iso, now
from tests.support import Publisher, Service, system_program, wait_for
from tests.web.bridges import MILL_ROAD, add

expect.set_options(timeout=90_000)
DESKTOP, PHONE = {"width": 1280, "height": 800}, {"width": 375, "height": 740}
DRAWN = "!document.querySelector('.waiting') && ![...document.querySelectorAll('.chart')].some((one) => !one.data)"


@pytest.fixture(scope="module")
def chromium():
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-software-rasterizer"]
        yield playwright.chromium.launch(executable_path=system_program("chromium"), args=flags)


@pytest.fixture
def service(bridges):
    with Service(bridges.directory) as running:
        yield running
        assert "Traceback" not in running.log


@pytest.fixture
def page(chromium, service):
    """`page.complaints` holds console errors and requests that went elsewhere. A test must leave it empty."""
    # A spinner would be painted for as long as the service computes.
    with chromium.new_context(base_url=service.url, viewport=DESKTOP, reduced_motion="reduce") as context:
        page, complaints = context.new_page(), []
        page.set_default_timeout(90_000)
        page.complaints = complaints
        page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("request", lambda one: one.url.startswith(service.url) or complaints.append(one.url))
        yield page
        assert complaints == []


def settled(page):
    wait_for(lambda: page.evaluate(DRAWN), f"the charts of {page.url}")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), f"{page.url} is too wide"
    assert page.locator(".error").all_inner_texts() == []


def open_tab(page, name):
    page.locator("#tabs").get_by_role("link", name=name).click()
    expect(page.locator("#tabs [aria-current]")).to_contain_text(name)
    page.wait_for_load_state()
    settled(page)


def sign_in(page, installation, role="owner"):
    page.goto(f"/sign-in#{create_token(installation, role)}")
    expect(page).to_have_title(re.compile("Portfolio"))


def plotted(page):
    return page.evaluate("document.querySelector('.chart').data?.[0]?.y ?? []")


@pytest.mark.parametrize("size", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_a_morning_with_a_bridge_in_trouble(page, service, bridges, size):
    page.set_viewport_size(size)
    page.goto("/")
    page.get_by_label("Access token").fill(create_token(bridges, "owner", name="Duty engineer"))
    page.get_by_role("button", name="Sign in").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("1 of 2 structures needs attention")
    first = page.locator(".portfolio tbody tr").first
    expect(first).to_contain_text("The safety margin of “bearing” is smaller than required.")
    page.get_by_label("Search").fill("canal")
    expect(first).to_contain_text("In order")
    page.get_by_label("Search").fill("")
    page.get_by_role("link", name="Mill Road bridge").click()
    expect(page.locator(".tiles [aria-current]")).to_contain_text("3.00")

    open_tab(page, "Signals")
    with Publisher(service.mqtt_port) as gateway:
        gateway.publish("shm/mill-road/w_mid", {"t": iso(now()), "v": 47.5})
    expect(page.locator("#standing .badge")).to_have_text("Alarm")
    wait_for(lambda: 47.5 in plotted(page), "the reading to be drawn")
    open_tab(page, "Alerts")
    page.get_by_role("link", name="midspan").click()
    page.get_by_role("button", name="Acknowledge").click()
    expect(page.locator("#alert")).to_contain_text("Active, acknowledged · Duty engineer")
    page.get_by_label("Comment").fill("A crane has crossed.")
    page.get_by_role("button", name="Add comment").click()
    expect(page.locator("#history")).to_contain_text("A crane has crossed.")
    page.locator("#shelf").get_by_label("Reason").first.fill("Inspection under way")
    page.get_by_role("button", name="Shelve").click()
    expect(page.locator("#alert")).to_contain_text("shelved until")
    settled(page)

    page.get_by_role("link", name="Mill Road bridge").click()
    open_tab(page, "Evidence")
    page.get_by_label("Kind").select_option("measurement")
    page.locator("[data-post] [name=variable]").select_option("C")
    page.get_by_label("Value").fill("120")
    page.get_by_label("Standard uncertainty").fill("6")
    page.get_by_role("button", name="Add and assess").click()
    # N(100, 8) with a measurement of 120 ± 6 is N(112.8, 4.8).
    improved, edited = (f"{(112.8 - load) / math.hypot(4.8, 6):.2f}" for load in (70, 60))
    expect(page.locator("#entries")).to_contain_text(f"β of bearing: 3.00 → {improved}")

    open_tab(page, "Definition")
    editor = page.get_by_label("Structure file")
    editor.fill(MILL_ROAD.replace("mean = 70", "maen = 60"))
    line = MILL_ROAD.splitlines().index("mean = 70") + 1
    expect(page.locator(".gutter .faulty").last).to_have_text(str(line))
    editor.fill(MILL_ROAD.replace("mean = 70", "mean = 60"))
    page.get_by_role("button", name="Preview").click()
    expect(page.locator("#outcome tr", has_text="bearing")).to_contain_text(re.compile(f"{improved}\\s+{edited}"))
    settled(page)
    page.get_by_role("button", name="Backtest").click()
    expect(page.locator("#outcome h2")).to_have_text("This draft would have raised 1 alert")
    page.get_by_role("button", name="Apply").click()
    expect(page.locator("#standing")).to_contain_text("Revision 2")
    open_tab(page, "Overview")
    expect(page.locator(".tiles a", has_text="bearing")).to_contain_text(edited)
    with page.expect_download() as download:
        page.get_by_role("link", name="Report").click()
    assert edited in download.value.path().read_text()


def test_the_tools_of_the_pages_then_users_text_on_each_then_a_service_that_stops(page, service, bridges, tmp_path):
    zoom_plan_upload_and_meet_a_second_editor(page, bridges, tmp_path)
    every_page_fits_a_phone_and_keeps_users_text_as_text(page, service, bridges)
    nothing_stays_green_once_the_service_stops(page, service)


def zoom_plan_upload_and_meet_a_second_editor(page, bridges, tmp_path):
    sign_in(page, bridges)
    page.goto("/structures/mill-road/signals")
    page.get_by_role("button", name="All", exact=True).click()
    expect(page.locator("[data-note]")).to_contain_text("8,640 readings, shown by the lowest and highest")
    box = page.locator(".nsewdrag").bounding_box()
    page.mouse.move(box["x"] + 100, box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + 130, box["y"] + 50, steps=3)
    page.mouse.up()
    expect(page.locator("[data-note]")).to_contain_text(re.compile(r"^2\d\d readings, each of them shown"))
    with page.expect_download() as download:
        page.get_by_role("link", name="Download CSV").click()
    assert [float(row.split(",")[1]) for row in download.value.path().read_text().splitlines()[1:]] == plotted(page)

    open_tab(page, "Evidence")
    page.locator("#plan [name=variable]:enabled").select_option("C")
    page.get_by_role("button", name="Find out").click()
    # With C known, beta is (100 - 70) / 6.
    expect(page.locator("#outcome tbody tr").first).to_contain_text(re.compile(r"C\s+64.%\s+5.00"))
    settled(page)

    open_tab(page, "Data")
    (tmp_path / "logger.csv").write_text("time,w_mid\n2025-01-01T00:00:00Z,1.5\n2025-01-01T00:10:00Z,2.5\n")
    page.get_by_label("Files or archives").set_input_files(tmp_path / "logger.csv")
    page.get_by_role("button", name="Import").click()
    expect(page.locator("#imports")).to_contain_text("logger.csv")

    open_tab(page, "Definition")
    mine = MILL_ROAD.replace("mean = 70", "mean = 60")
    page.get_by_label("Structure file").fill(mine)
    apply_definition(bridges, f"{MILL_ROAD}# Theirs\n")
    page.get_by_role("button", name="Apply").click()
    expect(page.locator("[data-conflict]")).to_be_visible()
    assert "412" in page.complaints.pop() and bridges.structure("mill-road").text.endswith("# Theirs\n")
    page.get_by_role("button", name="I have taken their changes over").click()
    page.get_by_role("button", name="Apply").click()
    expect(page.locator("#standing")).to_contain_text("Revision 3")


def every_page_fits_a_phone_and_keeps_users_text_as_text(page, service, bridges):
    text = "<a href=/planted>x</a><i id=planted>{{7*7}}'"
    marked = MILL_ROAD.replace("Mill Road bridge", text).replace('g = "C - H"', f'g = "C - H"\ndescription = "{text}"')
    add(bridges, marked.replace("alarm = 45", f'alarm = 45\norigin = "{text}"\ninstruction = "{text}"'))
    with Publisher(service.mqtt_port) as gateway:
        gateway.publish("shm/mill-road/w_mid", text)
        gateway.publish("shm/mill-road/w_mid", {"t": iso(now()), "v": 47.5})
    page.set_viewport_size(PHONE)
    sign_in(page, bridges, "admin")
    expect(page.locator(".portfolio tbody tr").first).to_contain_text("47.5 mm")
    expect(page.get_by_role("link", name=text)).to_be_visible()
    tabs = ("", "/signals", "/loads", "/outlook", "/alerts", "/evidence", "/data", "/definition", "/revisions")
    others = ("/", "/alerts", "/alerts/1", "/alerts/2", "/audit", "/admin", "/new", "/docs")
    for address in (*(f"/structures/mill-road{tab}" for tab in tabs), *others):
        assert page.goto(address).ok, address
        settled(page)
        assert page.locator("#planted, [*|href='/planted']").count() == 0, address

    page.goto("/")
    page.locator(".menu summary").click()
    page.get_by_role("button", name="Sign out").click()
    expect(page).to_have_title(re.compile("Sign in"))
    page.goto("/alerts/1")
    page.get_by_label("Access token").fill(create_token(bridges, "viewer"))
    page.get_by_role("button", name="Sign in").click()
    expect(page).to_have_title(re.compile("Alert 1"))
    assert page.get_by_role("button", name="Acknowledge").count() == 0


def nothing_stays_green_once_the_service_stops(page, service):
    page.goto("/structures/canal")
    settled(page)
    green = page.locator("#standing .badge").evaluate("(badge) => getComputedStyle(badge).color")
    service.stop()
    expect(page.locator("#offline")).to_contain_text("Not up to date")
    expect(page.locator("#standing .badge")).not_to_have_css("color", green)
    page.close()
    page.complaints[:] = [one for one in page.complaints if "ERR_CONNECTION" not in one]
