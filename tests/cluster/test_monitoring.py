"""The chart's alerts and dashboard, against promtool and against a Prometheus that scrapes the operator."""

import json
import math
import re
import subprocess
import time
from contextlib import closing, contextmanager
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
from tests.support.batches import initial_state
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
#: The queries that have data only for workers with some fault, for a source that says more than a stream does, or for
#: load that comes by the clock.
ABOUT_WORKERS = re.compile(
    r"^[^+]*queuescaler_(conclusion|useful|source_refresh|not_taken|held_not|reserved|unfinished|started"
    r"|expected|forecast|scheduled)[^+]*$"
)


def alert_selectors():
    return [found for alert in ALERTS for found in re.findall(r"queuescaler_\w+(?:\{.*?\})?", alert["expr"])]


def dashboard_queries():
    queries = [target["expr"] for panel in DASHBOARD["panels"] for target in panel.get("targets", ())]
    return [*queries, *MARKS.values()]


def filled(query, namespace, scaler, exported_namespace="", **intervals):
    """The query as Grafana sends it. A variable for which it finds no value is empty."""
    return Template(query).substitute(
        intervals, namespace=namespace, exported_namespace=exported_namespace, scaler=scaler
    )


def dashboard_choices(prometheus, chosen=None):
    """Every way to set the dashboard's variables, each of which is a query that can use those before it."""
    chosen, variables = chosen or {}, [each for each in DASHBOARD["templating"]["list"] if each["type"] == "query"]
    if len(chosen) == len(variables):
        return [chosen]
    variable = variables[len(chosen)]
    series, label = re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]).groups()
    values = prometheus.get(f"/api/v1/label/{label}/values", **{"match[]": Template(series).substitute(chosen)})["data"]
    return [
        each for value in values or [""] for each in dashboard_choices(prometheus, chosen | {variable["name"]: value})
    ]


@contextmanager
def scraping(folder, port, honor_labels=True):
    """A Prometheus set up as the manual says. Its target has a namespace, as one that is found in a cluster has."""
    targets = [{"targets": [f"127.0.0.1:{port}"], "labels": {"namespace": "operator"}}]
    config = {
        "global": {"scrape_interval": "1s", "evaluation_interval": "5s"},
        "scrape_configs": [{"job_name": "queuescaler", "honor_labels": honor_labels, "static_configs": targets}],
        "rule_files": [str(CHART / "files/alerts.yaml")],
    }
    with prometheus_server(folder, config=config) as server, closing(Api(server.url)) as prometheus:
        yield prometheus


def check_with_promtool(cases):
    result = subprocess.run([require("promtool"), "test", "rules", cases], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.real
def test_the_alerts_pass_their_unit_tests():
    check_with_promtool(CASES)


def exported(case, namespaces):
    """The case for a Prometheus that overrides honor_labels, with its scalers repeated in each of the namespaces."""

    def moved(entries, old, new):
        texts = [json.dumps(entry) for entry in entries]
        copies = (text.replace(old, new).replace("shop", namespace) for text in texts for namespace in namespaces)
        return [json.loads(text) for text in dict.fromkeys(copies)]

    series = moved(case["input_series"], "namespace=", r"namespace=\"operator\", exported_namespace=")
    checks = [
        check
        | {
            "exp_alerts": moved(
                check.get("exp_alerts", ()), '"namespace"', '"namespace": "operator", "exported_namespace"'
            )
        }
        for check in case["alert_rule_test"]
    ]
    return case | {"input_series": series, "alert_rule_test": checks}


@pytest.mark.real
def test_each_alert_tells_scalers_of_one_name_apart_by_exported_namespace(tmp_path):
    as_texts = yaml.load(CASES.read_text(), yaml.BaseLoader)  # Samples such as 0x20 are no hexadecimal numbers.
    cases = [exported(case, ["shop", "bank"]) for case in as_texts["tests"]]
    path = tmp_path / "cases.yaml"
    path.write_text(yaml.safe_dump({"rule_files": [str(CHART / "files/alerts.yaml")], "tests": cases}))
    check_with_promtool(path)


@pytest.mark.real
@pytest.mark.parametrize("honor_labels", [True, False])
def test_a_healthy_scaler_hides_no_failing_one_of_its_name_from_the_alert_or_the_dashboard(tmp_path, honor_labels):
    label = "namespace" if honor_labels else "exported_namespace"
    (trouble,) = (panel["targets"][0]["expr"] for panel in DASHBOARD["panels"] if panel["title"] == "Trouble")
    (alert,) = (each["expr"] for each in ALERTS if each["alert"] == "QueueScalerSourceFailing")
    with running_rig(tmp_path) as rig:
        rig.gauges.values["broken"] = "NaN"
        rig.add(namespace="bank")
        rig.add(namespace="shop", queues=[{"prometheus": rig.source(waiting="broken")}])
        port = rig.start().port
        with scraping(tmp_path, port, honor_labels) as prometheus:

            def series(query):
                return [each["metric"] for each in prometheus.get("/api/v1/query", query=query)["data"]["result"]]

            def troubled():
                return {each[label]: bool(series(filled(trouble, **each))) for each in dashboard_choices(prometheus)}

            wait_until(lambda: troubled() == {"bank": False, "shop": True}, "the dashboard to tell the two apart")
            wait_until(lambda: [each[label] for each in series(alert)] == ["shop"], "the alert to find the failing one")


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
    series = 'queuescaler_scalings_total{namespace="shop", scaler="mail", direction="out", reason="Backlog"}'
    mark = {"labels": '{reason="Backlog"}', "value": 1}
    checks = [
        {
            "expr": filled(query, "shop", "mail", __interval=f"{scrapes_per_step}m"),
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
    with running_rig(tmp_path) as rig:
        rig.add(
            queues=[{"prometheus": rig.source(reserved="none", startedTotal="none", unfinished="none")}],
            forecast={"enabled": True, "initialState": initial_state(rig.clock.now() + 1800, shape=True)},
            schedules=[{"schedule": "@daily", "duration": "1h", "minReplicas": 1}],
        )
        with scraping(tmp_path, rig.start().port) as prometheus:

            def series(query):
                text = filled(query, "default", "workers", __rate_interval="15s")
                return prometheus.get("/api/v1/query", query=text)["data"]["result"]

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
    prometheus = tenant.enter_context(scraping(tenant.folder, operator.port))
    began = int(time.time())
    failures = iter([503])
    operator.proxy.intercept = lambda method, path, query: next(failures, None) if method == "POST" else None
    add_troubled_scalers(tenant)
    add_healthy_scalers(tenant)
    scalers = [scaler["metadata"]["name"] for scaler in tenant.api.items(tenant.path("queuescalers"))]

    def points(query, scaler, end):
        text = filled(query, tenant.namespace, scaler, __rate_interval="15s", __interval="1s")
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
