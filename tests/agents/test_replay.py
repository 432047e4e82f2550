"""The replay page, used in Chromium as a person would. The tests that need it skip without it, except in CI."""

import os
import re
import shutil
from itertools import pairwise

import numpy as np
import pytest
from helpers import scenario, started

from leo_agents import make_policy
from leo_agents.cli.main import main
from leo_agents.reports import replay
from leo_gym import kit

NAMES = ["</script><b>bold", "<!--<script>", "$title & Søn", "<img src=x>"]
POLICIES, EPOCHS = ["stay", "random"], 40


def render(*words, policies=POLICIES):
    with pytest.raises(SystemExit) as stop:
        main(["render", *(word for policy in policies for word in ("--policy", policy)), *map(str, words)])
    return stop.value.code


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("replay")
    rows = [f"{name},{20 + index // 2 / 3},{30 + index % 2 / 3}" for index, name in enumerate(NAMES)]
    (folder / "cells.csv").write_text("\n".join(["name,lat,lon", *rows]), encoding="utf-8")
    settings = scenario(name="</title><i>", cells={"file": folder / "cells.csv"}, time={"max_epochs": EPOCHS})
    (folder / "odd.toml").write_text(settings.to_toml(), encoding="utf-8")
    assert render("--scenario", folder / "odd.toml", "--out", folder / "replay.html") == 0
    return folder


@pytest.fixture(scope="module")
def browser():
    webdriver = pytest.importorskip("selenium.webdriver")
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver):
        pytest.skip("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    for flag in (
        "headless",
        *["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
        "disable-background-networking",
        "disable-component-update",
        "disable-gpu",
        "window-size=1300,900",
        "host-resolver-rules=MAP * ~NOTFOUND",
    ):
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


def wait(browser, condition):
    from selenium.webdriver.support.wait import WebDriverWait

    WebDriverWait(browser, 30, 0.05).until(lambda _: condition())


def visit(browser, path):
    browser.get(path.as_uri())
    wait(browser, lambda: not browser.find_elements("id", "notice"))


def point_at(browser, cell, run=0):
    from selenium.webdriver import ActionChains

    polygon = browser.find_elements("css selector", f'[data-cell="{cell}"]')[run]
    ActionChains(browser, duration=0).move_to_element(polygon).perform()
    return polygon


def table(browser):
    rows = browser.execute_script("return [...details.rows].map(row => [...row.cells].map(one => one.textContent))")
    return {name: values for name, *values in rows}


def states(folder, name):
    env = started(folder / "odd.toml")
    policy, seen = make_policy(name, env), [env.state]
    for _ in range(EPOCHS):
        env.step(policy.act(env.observe()))
        seen.append(env.state)
    return seen


def test_scrubbing_and_pointing_show_what_the_env_did(browser, folder):
    from selenium.webdriver import Keys

    visit(browser, folder / "replay.html")
    browser.find_element("id", "scrub").send_keys(Keys.END, *[Keys.LEFT] * 3)
    assert browser.find_element("id", "clock").text.startswith("epoch 37 of 40")
    episodes = [states(folder, name)[:38] for name in POLICIES]
    for cell in (3, 1):
        point_at(browser, cell, run=cell // 2)
        shown = table(browser)
        for run, seen in enumerate(episodes):
            counts = [state.handover_count[cell] for state in seen]
            assert float(shown["queue (Gbit)"][run]) == pytest.approx(seen[-1].queue_gbit[cell], rel=0.005)
            assert shown["satellite"][run] == str(seen[-1].last_satellite[cell])
            assert shown["handovers"][run] == str(counts[-1])
            assert shown["last one in epoch"][run] == (str(np.argmax(counts)) if counts[-1] else "none")
    assert len(shown) == 6 and not browser.find_element("id", "layer").is_displayed()
    assert shown["handovers"][0] == "0" != shown["handovers"][1]
    point_at(browser, 1).click()
    point_at(browser, 2)
    assert table(browser) == shown


def test_it_plays_to_the_end_with_names_as_text_and_loads_nothing(browser, folder):
    visit(browser, folder / "replay.html")
    browser.find_element("id", "play").click()
    wait(browser, lambda: browser.find_element("id", "clock").text.startswith("epoch 40 of 40"))
    assert browser.find_element("id", "play").text == "Play"
    assert [option.text for option in browser.find_elements("css selector", "#cell option")] == NAMES
    assert browser.title == browser.find_element("tag name", "h1").text == "stay and random on </title><i>, seed 0"
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    assert browser.get_log("browser") == []


def test_it_asks_for_javascript_or_a_newer_browser_only_if_it_lacks_them(browser, folder):
    def notices(path):
        browser.get(path.as_uri())
        return [text for one in browser.find_elements("css selector", "p") if (text := one.text)]

    page = (folder / "replay.html").read_text(encoding="utf-8")
    (folder / "loading.html").write_text(page.partition("<script")[0], encoding="utf-8")
    assert notices(folder / "loading.html") == ["Loading…"]
    browser.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": True})
    without_scripts = notices(folder / "replay.html")
    browser.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": False})
    assert without_scripts == ["This page needs JavaScript."]
    old = browser.execute_cdp_cmd(
        "Page.addScriptToEvaluateOnNewDocument", {"source": "delete self.DecompressionStream"}
    )
    browser.get((folder / "replay.html").as_uri())
    browser.execute_cdp_cmd("Page.removeScriptToEvaluateOnNewDocument", old)
    wait(browser, lambda: "browser from 2023" in browser.find_element("id", "notice").text)
    assert "DecompressionStream" in str(browser.get_log("browser"))


def test_a_long_episode_keeps_some_epochs_and_every_handover(browser, folder, monkeypatch):
    from selenium.webdriver import Keys

    monkeypatch.setattr(replay, "_MOST_CELL_FRAMES", 6 * len(NAMES) * len(POLICIES))
    assert render("--scenario", folder / "odd.toml", "--out", folder / "thin.html") == 0
    visit(browser, folder / "thin.html")
    browser.find_element("id", "scrub").send_keys(*[Keys.RIGHT] * 6)
    assert browser.find_element("id", "clock").text.startswith("epoch 40 of 40")
    assert table(browser)["handovers"][1] == str(states(folder, "random")[-1].handover_count[0])


def test_links_and_drops_in_brief_epochs(browser, tmp_path):
    from selenium.webdriver import Keys
    from selenium.webdriver.support.select import Select

    changes = {"time.slots_per_epoch": 2, "traffic.deadline_s": 0.01, "traffic.rate_gbps": 9}
    flags = [f"--set={key}={value}" for key, value in changes.items()]
    path = tmp_path / "storm.html"
    assert render("--policy", "demand-matched", "--scenario", "storm", "--epochs", 30, "--out", path, *flags) == 0
    env = started("storm", max_epochs=30, overrides=changes)
    policy, queue_gbit, dropped_gbit = make_policy("demand-matched", env), env.state.queue_gbit, 0
    for _ in range(30):
        before, info = env.state, env.step(policy.act(env.observe()))[4]
        queue_gbit = queue_gbit + info["arrivals_gbit"] - info["delivered_gbit"] - info["dropped_gbit"]
        dropped_gbit = dropped_gbit + info["dropped_gbit"]
    decision, cell = info["decision"], np.abs(info["decision"].power_db).argmax()
    links = decision.serving, np.arange(len(queue_gbit))

    visit(browser, path)
    browser.find_element("id", "scrub").send_keys(Keys.END)
    assert browser.find_element("id", "clock").text.endswith(f"{env.state.time:%H:%M:%S.%f}"[:-3] + " UTC")
    for one in (cell, dropped_gbit.argmax()):
        point_at(browser, one, run=2)
        shown = table(browser)
        for name, values in {
            "queue (Mbit)": 1000 * queue_gbit,
            "lost so far (Mbit)": 1000 * dropped_gbit,
            "link rate (Mbps)": 1e6 * before.with_power(decision.power_db).link_gbit[links],
            "extra power (dB)": decision.power_db,
            "rain (dB)": before.rain_db[links],
        }.items():
            assert values.any()
            assert float(shown[name][2]) == pytest.approx(values[one], rel=0.005, abs=0.05)
    Select(browser.find_element("id", "layer")).select_by_visible_text("shade by rain (dB)")
    fills = browser.execute_script("return [...maps.lastChild.querySelectorAll('[fill^=hsl]')].map(p => p.outerHTML)")
    lightness = [float(re.search(r"([\d.]+)%\)", fill)[1]) for fill in fills]
    assert np.argmin(lightness) == before.rain_db[links].argmax()
    assert browser.get_log("browser") == []


def recorded(env, name, epochs):
    """Return the info of each of a policy's first epochs, with the state before it."""
    policy, seen = make_policy(name, env), [(env.state, None)]
    with kit.on_epoch(env, lambda info: seen.append((env.state, info))):
        while env.epoch < epochs:
            env.step(policy.act(env.observe()))
    return [(before, info) for (before, _), (_, info) in pairwise(seen)]


def charts(browser):
    return [title.text for title in browser.find_elements("css selector", "#charts h2")]


def test_hopping_shows_the_lit_cells_and_a_reward_below_zero(browser, tmp_path):
    from selenium.webdriver import Keys

    assert render("round-robin", "--env", "LeoBeamHop-v0", "--epochs", 250, "--out", tmp_path / "hop.html") == 0
    epochs = recorded(started("hop-19", "LeoBeamHop-v0"), "round-robin", 250)
    visit(browser, tmp_path / "hop.html")
    browser.find_element("id", "scrub").send_keys(Keys.END)
    assert lying_in(browser, ".lit") == sorted(epochs[-1][1]["decision"].beams.ravel())
    assert charts(browser)[1:4] == ["Mean reward so far", "Mean throughput (Gbps)", "Data lost so far (%)"]
    top, _, low = (
        one.text for one in browser.find_elements("css selector", "#charts section:nth-child(2) g text")[::-1]
    )
    assert float(low) <= np.mean([info["reward"] for _, info in epochs]) < 0 < float(top)
    assert browser.get_log("browser") == []


def lying_in(browser, path):
    """List the first map's cells whose middle the path covers."""
    script = """const path = maps.querySelector(arguments[0]);
        return [...maps.firstChild.querySelectorAll('[data-cell]')].flatMap((polygon, cell) => {
            const { x, y, width, height } = polygon.getBBox(), middle = new DOMPoint(x + width / 2, y + height / 2);
            return path.isPointInStroke(middle) || (path.matches('.lit') && path.isPointInFill(middle)) ? [cell] : [];
        })"""
    return browser.execute_script(script, path)


def test_selection_shows_a_colour_for_each_satellite_and_the_blocked_cells(browser, tmp_path):
    from selenium.webdriver import Keys

    flags = "--scenario", "sky", "--set", "constellation.max_cells=2", "--epochs", 30, "--out", tmp_path / "sky.html"
    assert render("--env", "LeoBeamSelect-v0", *flags, policies=["stay"]) == 0
    env = started("sky", "LeoBeamSelect-v0", overrides={"constellation.max_cells": 2})
    before, info = recorded(env, "stay", 30)[-1]
    serving, blocked = info["decision"].serving, np.flatnonzero(info["blocked"]).tolist()
    visit(browser, tmp_path / "sky.html")
    browser.find_element("id", "scrub").send_keys(Keys.END)
    assert lying_in(browser, ".crosses") == blocked != []
    fills = browser.execute_script("return [...maps.querySelectorAll('[data-cell]')].map(p => p.getAttribute('fill'))")
    assert len(set(zip(serving, fills, strict=True))) == len(set(serving)) == len(set(fills))
    for cell, shown in ((blocked[0], "blocked"), (serving.argmax(), str(before.satellite_ids[serving.max()]))):
        point_at(browser, cell)
        assert table(browser)["satellite"] == [shown]
    assert browser.get_log("browser") == []


def test_a_default_episode_stays_under_5_mb_and_is_not_replaced(tmp_path):
    assert render("--out", tmp_path / "replay.html") == 0
    page = (tmp_path / "replay.html").read_bytes()
    assert b",1999,2000]" in page
    assert len(page) < 5e6
    assert render("--out", tmp_path / "replay.html", "--seed", 1) == 2
    assert (tmp_path / "replay.html").read_bytes() == page
