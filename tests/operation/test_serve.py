"""`capfirm serve` and prefect.yaml against a real Prefect server on loopback."""

import asyncio
import os
import re
import signal
import sqlite3
import subprocess
import sys
import time
from collections import Counter
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from unittest.mock import AsyncMock
from zoneinfo import ZoneInfo

import httpx
import polars as pl
import pytest

from capfirm.cli import main
from capfirm.operation.nomination import slug
from capfirm.settings.load import load_study
from tests.operation.desk import DAY, Desk, before, lawful_csv
from tests.plant import command, measurements

NAME = "Île 50% / <b>&'.py"
PATIENCE_S = 600
ENV_TEMPLATE = {
    "job_configuration": {"env": "{{ env }}"},
    "variables": {"type": "object", "properties": {"env": {"type": "object"}}},
}

pytestmark = pytest.mark.skipif(not Path("/proc/self").exists(), reason="reads /proc")


def eventually(look):
    give_up = time.monotonic() + PATIENCE_S
    while not (found := look()):
        assert time.monotonic() < give_up, "it did not happen in time"
        time.sleep(0.3)
    return found


def processes_marked(mark):
    found = []
    for path in Path("/proc").glob("[0-9]*/environ"):
        try:
            if f"CAPFIRM_TEST_MARK={mark}".encode() in path.read_bytes().split(b"\0"):
                found.append(path.parent.name)
        except OSError:
            continue
    return found


class Server:
    def __init__(self, url):
        self.url = f"{url}/api"
        self.http = httpx.Client(base_url=self.url, trust_env=False, timeout=120)

    def ask(self, path, method="POST", **body):
        """Again while SQLite is busy, as Prefect's own client does."""
        while (answer := self.http.request(method, path, json=body)).status_code == 503:
            time.sleep(0.3)
        return answer.raise_for_status().content and answer.json()

    def deployments(self, name):
        flows = {flow["id"]: flow["name"] for flow in self.ask("/flows/filter")}
        found = self.ask("/deployments/filter", deployments={"name": {"any_": [name]}})
        return {flows[each["flow_id"]].removeprefix("capfirm-"): each for each in found}

    def runs(self, deployment):
        return self.ask("/flow_runs/filter", deployments={"id": {"any_": [deployment["id"]]}})

    def finished(self, deployment):
        done = ("COMPLETED", "FAILED", "CRASHED", "CANCELLED")
        return [run for run in self.runs(deployment) if run["state_type"] in done]

    def fire(self, deployment):
        """Add a schedule with one date, seconds from now, and wait for the run that it makes."""
        earlier = {run["id"] for run in self.runs(deployment) if run["state_type"] != "SCHEDULED"}

        def made():
            soon = datetime.now(UTC) + timedelta(hours=1)
            return [
                run
                for run in self.runs(deployment)
                if run["id"] not in earlier
                and datetime.fromisoformat(run["expected_start_time"]) < soon
            ]

        for delay_s in (
            3,
            8,
            20,
            60,
            180,
        ):  # A busy scheduler may see the date too late.
            due = datetime.now(UTC) + timedelta(seconds=delay_s)
            rule = f"DTSTART:{due:%Y%m%dT%H%M%S}\nRRULE:FREQ=DAILY;COUNT=1"
            schedules = [{"schedule": {"rrule": rule, "timezone": "UTC"}}]
            self.ask(f"/deployments/{deployment['id']}", "PATCH", schedules=schedules)
            time.sleep(delay_s + 1)
            if made():
                break
        [run] = eventually(lambda: [r for r in self.finished(deployment) if r["id"] not in earlier])
        assert run["auto_scheduled"]
        return run


@contextmanager
def serving(desk):
    log = desk.folder / "serve.log"
    environment = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"}
    environment |= {"CAPFIRM_TEST_MARK": str(desk.folder), "PREFECT_RUNNER_POLL_FREQUENCY": "1"}
    arguments = command("serve", desk.study, "--warehouse", desk.warehouse, "--port", 0)
    with (
        log.open("w") as file,
        subprocess.Popen(arguments, stdout=file, stderr=file, env=environment) as process,
    ):
        try:
            eventually(lambda: "Serving" in log.read_text() or process.poll() is not None)
            assert process.poll() is None
            server = Server(re.search(r"http://127\.0\.0\.1:\d+", log.read_text())[0])
            with server.http:
                yield server
        finally:
            process.send_signal(signal.SIGTERM)
            process.wait(PATIENCE_S)
            print(log.read_text())
    assert process.returncode == 0
    assert "Traceback" not in log.read_text()
    eventually(lambda: not processes_marked(desk.folder))


def crons(deployment):
    return [(s["schedule"]["cron"], s["schedule"]["timezone"]) for s in deployment["schedules"]]


@pytest.mark.system
def test_a_schedule_nominates_and_the_day_is_settled_when_its_data_arrive(tmp_path):
    # A zone in which it is morning, so that no real schedule comes between.
    hours_east = (8 - datetime.now(UTC).hour + 11) % 24 - 11
    zone = f"Etc/GMT{-hours_east:+d}"
    today = datetime.now(ZoneInfo(zone)).date()
    tomorrow = today + timedelta(1)
    data = measurements(str(today - timedelta(7)), days=9).with_columns(
        pl.col("time") - timedelta(hours=hours_east)
    )
    desk = Desk(tmp_path)
    desk.configure(
        name=NAME,
        site={"timezone": zone, "longitude": (9 + 15 * hours_east + 180) % 360 - 180},
        operation={"load_schedule": "0 22 * * *"},
    )
    past = before(datetime.now(UTC).isoformat())
    desk.put("pv", data.filter(past))
    desk.put("weather", data.filter(past))

    with serving(desk) as server:
        deployed = server.deployments(slug(NAME))
        assert {name: crons(deployment) for name, deployment in deployed.items()} == {
            "nominate": [("0,15,30,45 15 * * *", zone)],
            "load": [("0 22 * * *", zone)],
            "settle": [("30 6 * * *", zone)],
            "resize": [("15 1 * * 0", zone)],
            "catch-up": [],
        }
        [caught_up] = eventually(lambda: server.finished(deployed["catch-up"]))
        assert caught_up["state_type"] == "COMPLETED"
        assert len(desk.mart("files")) == 2 and desk.mart("nominations").is_empty()
        assert len(processes_marked(tmp_path)) >= 3

        desk.put("weather", data.filter(~past), "b.csv")
        assert server.fire(deployed["nominate"])["state_name"] == "Completed"
        [nomination] = desk.mart("nominations").to_dicts()
        assert (nomination["day"], nomination["forecast_basis"]) == (tomorrow, "weather")
        assert not nomination["is_late"]
        assert len(lawful_csv(nomination["csv_path"])) == 96

        desk.put("pv", data.filter(~past), "b.csv")
        assert server.fire(deployed["load"])["state_name"] == "Completed"
        assert len(desk.mart("files")) == 4
        assert desk.mart("settlements").select("study", "day").rows() == [(NAME, tomorrow)]
        assert {artifact["key"] for artifact in server.ask("/artifacts/filter")} == {
            f"{slug(NAME)}-{subject}" for subject in ("data", "nomination", "settlement")
        }

        assert "<div" in server.http.get(server.url.removesuffix("api")).text
        asked = server.http.get("/health", headers={"Origin": "http://localhost:1"})
        assert asked.status_code == 403

        team = deploy_prefect_yaml(server, desk, zone)
        assert not crons(team.pop("revise"))  # This tender has no revisions.
        assert team.keys() == deployed.keys() - {"catch-up"}
        for name, deployment in team.items():
            for key in ("entrypoint", "parameters"):
                assert deployment[key] == deployed[name][key]
            assert crons(deployment) == crons(deployed[name]) or name == "load"

    [history] = tmp_path.glob("*.serve-*/prefect.db")
    with closing(sqlite3.connect(history)) as database:
        paused = database.execute("SELECT paused FROM deployment WHERE name = ?", [slug(NAME)])
        assert paused.fetchall() == [(True,)] * len(deployed)


def deploy_prefect_yaml(server, desk, zone):
    server.ask("/work_pools/", name="pool", type="process", base_job_template=ENV_TEMPLATE)
    settings = {"NAME": "team", "POOL": "pool", "TIMEZONE": zone}
    settings |= {"STUDY": desk.study, "WAREHOUSE": desk.warehouse}
    environment = os.environ | {f"CAPFIRM_{key}": str(value) for key, value in settings.items()}
    subprocess.run(
        [sys.executable, "-m", "prefect", "--no-prompt", "deploy", "--all"],
        cwd=Path(__file__).parents[2],
        env=environment | {"PREFECT_API_URL": server.url, "no_proxy": "127.0.0.1"},
        check=True,
    )
    return server.deployments("team")


def test_serving_fails_at_once_on_a_bad_schedule(desk, capsys):
    desk.configure(operation={"settle_schedule": "daily at six"})
    assert main(["serve", str(desk.study), "--warehouse", str(desk.warehouse)]) == 2
    assert "operation.settle_schedule" in capsys.readouterr().err


def test_a_failed_attempt_is_said_at_once_and_tried_again(prefect_api, desk, capsys):
    from capfirm.flows import connection, operation

    (desk.folder / "nominations").write_text("a file where the folder should be")
    hasty = operation.nominate.with_options(retry_delay_seconds=0, retries=1)
    with connection.prefect_api():
        from prefect.settings import PREFECT_LOGGING_TO_API_ENABLED, temporary_settings

        with temporary_settings({PREFECT_LOGGING_TO_API_ENABLED: False}):
            state = hasty(str(desk.study), str(desk.warehouse), DAY, return_state=True)
    said = capsys.readouterr().err
    assert state.is_failed() and "unexpected" not in said
    assert said.count("capfirm-nominate failed: ") == 2
    assert re.findall("Next try.*|That was.*", said) == [
        "Next try in 0 s.",
        "That was the last try.",
    ]


@pytest.mark.system
def test_runs_that_were_missed_in_an_outage_give_way_to_one_catch_up(
    prefect_api, desk, monkeypatch
):
    from prefect.runner import Runner
    from prefect.settings import PREFECT_API_URL, temporary_settings

    from capfirm.flows import runner

    def deploy():
        with temporary_settings({PREFECT_API_URL: prefect_api}):
            asyncio.run(runner._serve(load_study(desk.study), str(desk.warehouse), desk.folder))

    def leave_overdue(flow, minutes, **parameters):
        due = (datetime.now(UTC) - timedelta(minutes=minutes)).isoformat()
        state = {"type": "SCHEDULED", "state_details": {"scheduled_time": due}}
        path = f"/deployments/{deployed[flow]['id']}/create_flow_run"
        server.ask(path, state=state, parameters=parameters)

    def is_waiting(run):
        is_due = datetime.fromisoformat(run["expected_start_time"]) < datetime.now(UTC)
        return run["state_type"] == "SCHEDULED" and is_due

    monkeypatch.setattr(Runner, "start", AsyncMock())  # so that no run starts
    desk.configure(name="outage", tender={"revision_times": ["10:00"]})
    server = Server(prefect_api.removesuffix("/api"))
    with server.http:
        deploy()
        deployed = server.deployments("outage")
        for flow in ("load", "nominate", "revise"):
            for minutes in (1, 100, 200):
                leave_overdue(flow, minutes)
        leave_overdue("nominate", 300, day=str(DAY))
        deploy()
        waiting = {flow: sum(map(is_waiting, server.runs(each))) for flow, each in deployed.items()}
    assert +Counter(waiting) == {"catch-up": 1, "nominate": 1, "revise": 1}
