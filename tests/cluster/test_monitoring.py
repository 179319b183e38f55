"""The chart's alerts and dashboard, against promtool and against a Prometheus that scrapes the operator."""

import json
import math
import re
import subprocess
import time
from contextlib import closing
from functools import partial
from itertools import pairwise
from pathlib import Path
from string import Template

import pytest
import yaml

from controller.engine import Conclusion, ConclusionType
from tests.cluster.support.api import Api
from tests.cluster.support.control_plane import CHART, ROOT
from tests.cluster.support.repeat import repeating
from tests.support.brokers import prometheus_server
from tests.support.parts import require, wait_until
from tests.support.rig import conclude, running_rig
from tests.support.worker import create_group, stream_source

CASES = Path(__file__).with_name("alert_cases.yaml")
ALERTS = [
    rule for group in yaml.safe_load((CHART / "files/alerts.yaml").read_text())["groups"] for rule in group["rules"]
]
DASHBOARD = json.loads((CHART / "files/dashboard.json").read_text())
MARKS = {each["name"].removeprefix("Scaled "): each["expr"] for each in DASHBOARD["annotations"]["list"]}
ALWAYS_OPEN = [{"schedule": "* * * * *", "duration": "1h"}]
#: The queries that have data only for workers with some fault, or for a source that says more than a stream does.
ABOUT_WORKERS = re.compile(
    r"^[^+]*queuescaler_(conclusion|useful|source_refresh|not_taken|held_not|reserved|unfinished|started)[^+]*$"
)


def alert_selectors():
    return [found for alert in ALERTS for found in re.findall(r"queuescaler_\w+(?:\{.*?\})?", alert["expr"])]


def dashboard_queries():
    queries = [target["expr"] for panel in DASHBOARD["panels"] for target in panel.get("targets", ())]
    queries += MARKS.values()
    variables = [
        re.fullmatch(r"label_values\((.*), (\w+)\)", each["query"]) for each in DASHBOARD["templating"]["list"]
    ]
    return queries + [f'{found[1][:-1]}, {found[2]}!=""}}' for found in variables if found]


def check_with_promtool(cases):
    result = subprocess.run([require("promtool"), "test", "rules", cases], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.real
def test_the_alerts_pass_their_unit_tests():
    check_with_promtool(CASES)


@pytest.mark.real
@pytest.mark.parametrize(
    ("counts", "scrapes_per_step", "marked"),
    [
        pytest.param("_ 1 1 2 2", 1, {1, 3}, id="the first move and a later one"),
        pytest.param("_ 1 3 3", 1, {1, 2}, id="two moves in one step"),
        pytest.param("_ 1 stale _ 1 1", 1, {1}, id="failed scrapes"),
        pytest.param("_ 1 stale _ 2 2", 1, {1, 4}, id="a move during failed scrapes"),
        pytest.param("_ 5 stale _ 1 1", 1, {1, 4}, id="a restart"),
        pytest.param("_ 1 1 2 stale _ _", 2, {2, 4}, id="the last move of a leader"),
    ],
)
def test_the_dashboard_marks_the_steps_with_a_move_and_no_other(tmp_path, counts, scrapes_per_step, marked):
    variables = {"namespace": "shop", "scaler": "mail", "__interval": f"{scrapes_per_step}m"}
    series = 'queuescaler_scalings_total{namespace="shop", scaler="mail", direction="out", reason="Backlog"}'
    mark = {"labels": '{reason="Backlog"}', "value": 1}
    checks = [
        {
            "expr": Template(query).substitute(variables),
            "eval_time": f"{minute}m",
            "exp_samples": [mark] if direction == "out" and minute in marked else [],
        }
        for minute in range(0, len(counts.split()), scrapes_per_step)
        for direction, query in MARKS.items()
    ]
    case = {"interval": "1m", "input_series": [{"series": series, "values": counts}], "promql_expr_test": checks}
    (tmp_path / "case.yaml").write_text(yaml.safe_dump({"tests": [case]}))
    check_with_promtool(tmp_path / "case.yaml")


def test_every_alert_has_advice_a_row_in_the_manual_and_a_case_each_for_quiet_and_firing():
    checks = [check for case in yaml.safe_load(CASES.read_text())["tests"] for check in case["alert_rule_test"]]
    manual = (ROOT / "docs/monitoring.md").read_text()
    for alert in ALERTS:
        assert alert["annotations"]["summary"] and alert["annotations"]["description"]
        assert f"| `{alert['alert']}` | {alert['labels']['severity']} |" in manual
        assert {"exp_alerts" in check for check in checks if check["alertname"] == alert["alert"]} == {True, False}


@pytest.mark.real
def test_every_query_about_the_workers_finds_its_series(tmp_path, monkeypatch):
    conclude(monkeypatch).extend(Conclusion(kind, "seen", 3) for kind in ConclusionType)
    queries = list(filter(ABOUT_WORKERS.match, (*dashboard_queries(), *alert_selectors())))
    variables = {"namespace": "default", "scaler": "workers", "__rate_interval": "15s"}
    with running_rig(tmp_path) as rig:
        rig.add(queues=[{"prometheus": rig.source(reserved="none", startedTotal="none", unfinished="none")}])
        targets = [{"targets": [f"127.0.0.1:{rig.start().port}"]}]
        scrape = {"job_name": "queuescaler", "honor_labels": True, "static_configs": targets}
        config = {"global": {"scrape_interval": "1s"}, "scrape_configs": [scrape]}
        with prometheus_server(tmp_path, config=config) as server, closing(Api(server.url)) as prometheus:

            def series(query):
                return prometheus.get("/api/v1/query", query=Template(query).substitute(variables))["data"]["result"]

            assert queries
            for query in queries:
                wait_until(partial(series, query), query)


def add_healthy_scalers(tenant):
    tenant.add_fleet("bursty")
    ladder = {"steps": [{"waiting": 1, "replicas": 2}], "idleTime": "1s"}
    tenant.add_scaler("bursty", maxReplicas=2, policy={"multiThreshold": ladder})
    tenant.enter_context(repeating(lambda: tenant.push("bursty", 4, 0.5), lambda: 10))

    tenant.add_fleet("shared", replicas=3)
    tenant.wait_for(lambda: len(tenant.pods("shared")) == 3, "pods to visit")
    create_group(tenant.redis, "other")
    queues = [{"name": name, "redis": stream_source(tenant.redis_url, name)} for name in ("shared", "other")]
    maintenance = {"windows": ALWAYS_OPEN, "action": "Label", "batchSize": 1, "timeout": "20s"}
    tenant.add_scaler("shared", minReplicas=3, queues=queues, objective={"wait": "5s"}, maintenance=maintenance)
    tenant.enter_context(repeating(lambda: tenant.push("shared", 1, 0.3), lambda: 1))


def add_troubled_scalers(tenant):
    # Its pods never come, and its queue only grows.
    tenant.add_fleet("stuck", working=False)
    tenant.api.patch(
        tenant.path("deployments", "stuck"), {"spec": {"template": {"spec": {"serviceAccountName": "no"}}}}
    )
    tenant.add_scaler("stuck", maxReplicas=1, workload={"serviceTime": "1m", "startupTime": "1s"})
    tenant.enter_context(repeating(lambda: tenant.push("stuck"), lambda: 1))

    tenant.add_fleet("blind", working=False)
    tenant.redis.set("not-a-list", "text")
    queues = [{"redis": {"url": tenant.redis_url, "list": "not-a-list"}}]
    tenant.add_scaler("blind", queues=queues, maintenance={"windows": [{"schedule": "61 2 * * 0", "duration": "1h"}]})

    # Its maintenance fails, and then something else resets its replicas.
    tenant.add_fleet("contested", replicas=1, working=False)
    tenant.wait_for(lambda: tenant.pods("contested"), "a pod to visit")
    maintenance = {"windows": ALWAYS_OPEN, "action": "Job", "cronJob": "absent", "batchSize": 1}
    tenant.add_scaler("contested", minReplicas=1, maintenance=maintenance)
    tenant.wait_for(lambda: tenant.condition("contested", "MaintenanceIncomplete"), "maintenance to fail")
    tenant.api.patch(tenant.path("deployments", "contested", "scale"), {"spec": {"replicas": 0}})


def start_prometheus(tenant, operator):
    """Set up as the manual says for those without the Prometheus Operator."""
    targets = [{"targets": [f"127.0.0.1:{operator.port}"]}]
    config = {
        "global": {"scrape_interval": "1s", "evaluation_interval": "5s"},
        "scrape_configs": [{"job_name": "queuescaler", "honor_labels": True, "static_configs": targets}],
        "rule_files": [str(CHART / "files/alerts.yaml")],
    }
    server = tenant.enter_context(prometheus_server(tenant.folder, config=config))
    return tenant.enter_context(closing(Api(server.url)))


def counted_moves(prometheus, scaler, end):
    """The direction, reason and second of each rise in the counter's raw samples. One second can hold several moves."""
    answer = prometheus.get("/api/v1/query", query=f'queuescaler_scalings_total{{scaler="{scaler}"}}[1h]', time=end)
    return {
        (series["metric"]["direction"], series["metric"]["reason"], math.ceil(scraped))
        for series in answer["data"]["result"]
        for (_, before), (scraped, count) in pairwise([(None, "0"), *series["values"]])
        if count != before
    }


@pytest.mark.cluster
def test_every_other_query_of_the_dashboard_and_the_alerts_finds_its_series(tenant):
    tenant.install("rbac.maintenance.jobs=true")
    operator = tenant.start_operator().wait_until_ready()
    prometheus = start_prometheus(tenant, operator)
    began = int(time.time())
    failures = iter([503])
    operator.proxy.intercept = lambda method, path, query: next(failures, None) if method == "POST" else None
    add_troubled_scalers(tenant)
    add_healthy_scalers(tenant)
    scalers = [scaler["metadata"]["name"] for scaler in tenant.api.items(tenant.path("queuescalers"))]

    def points(query, scaler, end):
        variables = {"namespace": tenant.namespace, "scaler": scaler, "__rate_interval": "15s", "__interval": "1s"}
        text = Template(query).substitute(variables)
        answer = prometheus.get("/api/v1/query_range", query=text, start=began, end=end, step=1)
        return [(series["metric"], *point) for series in answer["data"]["result"] for point in series["values"]]

    def finds_data(query):
        found = (value for scaler in scalers for _, _, value in points(query, scaler, time.time()))
        return any(value != "NaN" for value in found)

    missing = {query for query in (*dashboard_queries(), *alert_selectors()) if not ABOUT_WORKERS.match(query)}
    missing.add('ALERTS{alertname="QueueScalerSourceFailing", scaler="blind"}')
    while missing and time.time() < began + 240:
        time.sleep(3)
        missing = {query for query in missing if not finds_data(query)}
    assert not missing, "\n".join(missing)

    def settled_time_after_a_rise_and_a_fall():
        end = int(time.time()) - 5
        return {direction for direction, _, _ in counted_moves(prometheus, "bursty", end)} == {"out", "in"} and end

    end = tenant.wait_for(settled_time_after_a_rise_and_a_fall, "a rise and a fall")
    marks = {
        (direction, labels["reason"], second)
        for direction, query in MARKS.items()
        for labels, second, _ in points(query, "bursty", end)
    }
    assert marks == counted_moves(prometheus, "bursty", end)

    command = [require("promtool"), "check", "metrics"]
    result = subprocess.run(command, input=operator.metrics(), capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
