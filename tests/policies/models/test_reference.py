"""Every value of every case in tests/reference/*.json, which were solved by brute force from the transition rules.

A file's model is told by its cases' inputs, not by its name, and an expected key that nothing here computes fails.
"""

import json
import math
from pathlib import Path

import pytest

from policies.models import mmc, setup_ladder, shifted_n, shifted_n_closed_forms, weighted_classes, working_vacation

CASES = [
    pytest.param(case, id=f"{path.stem}-{number}")
    for path in sorted((Path(__file__).parents[2] / "reference").glob("*.json"))
    for number, case in enumerate(json.loads(path.read_text()))
]


def close(value, expected):
    # Below 1e-300 a float has too few digits for a relative comparison.
    return math.isclose(value, expected, rel_tol=1e-9, abs_tol=1e-300)


def differences(computed, expected, path="expected"):
    """`computed` mirrors `expected`. In place of a value it may hold a function that judges the expected one."""
    if callable(computed):
        if not computed(expected):
            yield f"{path}: does not agree with {expected}"
    elif isinstance(expected, dict):
        for key, value in expected.items():
            if value is not None:
                yield from differences(computed[key], value, f"{path}.{key}")
    elif isinstance(expected, list):
        for index, pair in enumerate(zip(computed, expected, strict=True)):
            yield from differences(*pair, f"{path}[{index}]")
    elif computed is None or not (computed == expected if isinstance(expected, str) else close(computed, expected)):
        yield f"{path}: computed {computed}, expected {expected}"


def erlang_c(expected, *, times, **inputs):
    queue = mmc.solve(**inputs)
    return {
        "prob_empty": queue.probability_of(0),
        "log10_prob_empty": queue.log_probability_empty / math.log(10),
        "prob_exactly_c_jobs": queue.probability_of(queue.servers),
        "prob_wait": queue.probability_of_waiting,
        "mean_jobs_waiting": queue.mean_waiting_jobs,
        "mean_jobs_in_system": queue.mean_jobs,
        "mean_wait_time": queue.mean_wait,
        "mean_sojourn_time": queue.mean_sojourn,
        "prob_wait_exceeds_times": [queue.wait_tail(time) for time in times],
        "prob_sojourn_exceeds_times": [queue.sojourn_tail(time) for time in times],
    }


def ladder(expected, *, queue_thresholds, mean_exponential_idle_timeout, **inputs):
    pool = setup_ladder.solve(thresholds=queue_thresholds, idle_timeout=mean_exponential_idle_timeout, **inputs)
    return {
        "mean_jobs_waiting": pool.mean_waiting_jobs,
        "mean_wait_time": pool.mean_wait,
        "prob_wait": pool.probability_of_waiting,
        "mean_busy_servers": pool.mean_busy_servers,
        "mean_booting_servers": pool.mean_booting_servers,
        "mean_servers_including_booting": pool.mean_servers,
        "launches_per_unit_time": pool.launch_rate,
    }


def vacations(expected, *, batch_arrival_rate, batch_omega, servers_c, vacationing_d, **rates):
    pool = working_vacation.solve(
        batch_rate=batch_arrival_rate,
        batch_continuation=batch_omega,
        servers=servers_c,
        vacationing_servers=vacationing_d,
        **rates,
    )
    return {
        "prob_empty": pool.probability_of(0),
        "prob_on_vacation": pool.probability_on_vacation,
        "prob_more_than_c_jobs": pool.probability_of_backlog,
        "mean_jobs_beyond_c": pool.mean_waiting_jobs,
        "mean_jobs_in_system": pool.mean_jobs,
        "mean_occupied_servers": pool.mean_occupied_servers,
        "mean_jobs_on_vacationing_servers": pool.mean_jobs_on_vacationing_servers,
        "throughput": pool.throughput,
        "mean_sojourn_time": pool.mean_sojourn,
        "mean_jobs_beyond_c_plus_1_given_backlog_and_no_vacation": pool.decomposition.mean,
    }


def classes(expected, *, arrival_rates, weights, mean_service_time, interarrival_scv, service_scv):
    load = {"arrival_rates": arrival_rates, "service_time": mean_service_time}
    paper = weighted_classes.heavy_traffic_approximation(
        **load, weights=weights, interarrival_scvs=interarrival_scv, service_scv=service_scv
    )
    by_length = weighted_classes.solve(**load, weights=weights, sharing="WeightTimesLength")

    def fixed_weights():
        return weighted_classes.solve(**load, weights=weights, sharing="FixedWeights").mean_jobs

    def within_intervals(simulated):
        # The exact mean lies outside one 95% interval in twenty, and outside twice its width one time in ten thousand.
        rows = zip(fixed_weights(), simulated["mean_jobs_per_class"], simulated["half_width_95"], strict=True)
        return all(abs(ours - mean) <= 2 * half_width for ours, mean, half_width in rows)

    return {
        "paper_approximation": {
            "load": paper.utilisation,
            "variance_Sigma": paper.variance,
            "Delta": paper.jobs_per_work,
            "mean_workload": paper.mean_workload,
            "mean_jobs_per_class": paper.mean_jobs,
            "mean_jobs_total": paper.mean_total_jobs,
            "mean_response_time": paper.mean_sojourn,
        },
        "exact": {
            "mean_workload": weighted_classes.mean_workload(**load, service_scv=service_scv),
            "mean_jobs_total": by_length.mean_total_jobs,
            "mean_jobs_per_class_share_weight_times_queue": by_length.mean_jobs,
            "mean_jobs_per_class_true_gps": lambda exact: not any(differences(fixed_weights(), exact)),
        },
        "simulated_true_gps": within_intervals,
    }


def shifted(expected, *, always_on_L, threshold_N, servers_M, capacity_K, costs, **rates):
    model = shifted_n.Model(servers=servers_M, capacity=capacity_K, **rates)
    prices = shifted_n.Prices(
        active_server=costs["on"],
        standby_server=costs["off"],
        waiting_job=costs["wait"],
        lost_job=costs["loss"],
        activation=costs["activate"],
        deactivation=costs["deactivate"],
    )

    def cost_at(threshold, always_on=always_on_L):
        return model.solve(always_on=always_on, threshold=threshold).cost(prices).total

    def as_cheap_as(best):
        """Optima are judged by cost: ours as reported, ours solved afresh, and theirs solved by us."""

        def judge(theirs):
            always_on = theirs.get("L", always_on_L)
            found = best.cost, cost_at(best.threshold, best.always_on), cost_at(theirs["N"], always_on)
            ranges = theirs.get("N_ranges_within_1e-9_of_best_cost", [(best.threshold, best.threshold)])
            return (
                theirs.keys() <= {"L", "N", "cost", "N_ranges_within_1e-9_of_best_cost"}
                and all(close(cost, theirs["cost"]) for cost in found)
                and any(low <= best.threshold <= high for low, high in ranges)
            )

        return judge

    pool = model.solve(always_on=always_on_L, threshold=threshold_N)
    formulas = {
        "conference_eq40": shifted_n_closed_forms.conference_high_traffic,
        "journal_eq52": shifted_n_closed_forms.journal_high_traffic,
        "journal_eq70": shifted_n_closed_forms.journal_low_traffic,
    }
    return {
        "at_given_N": {
            "cost": pool.cost(prices).total,
            "log10_prob_empty": pool.log_probability_empty / math.log(10),
            "prob_only_base_active": pool.probability_base,
            "prob_all_active": pool.probability_full,
            "prob_loss": pool.probability_of_loss,
            "mean_active_servers": pool.mean_active_servers,
            "mean_jobs_in_system": pool.mean_jobs,
            "mean_jobs_waiting": pool.mean_waiting_jobs,
            "mean_wait_time_of_accepted_job": pool.mean_wait,
            "throughput": pool.throughput,
            "activations_per_unit_time": pool.switch_rate,
        },
        "best_N_for_given_L": as_cheap_as(model.best_threshold(prices, always_on=always_on_L)),
        "best_L_and_N": as_cheap_as(model.best_policy(prices)),
        "closed_forms": {
            name: closed_form(formulas[name](model, prices, always_on=always_on_L), theirs, cost_at)
            for name, theirs in expected["closed_forms"].items()
            if theirs is not None
        },
    }


def closed_form(answer, theirs, cost_at):
    def floored(ours):
        """Where the argument of a floor is an integer to within rounding, either side of it is right."""
        return lambda value: ours is not None and abs(ours - value) <= theirs["floor_is_borderline"]

    shared = {
        "N": floored(answer.threshold),
        "floor_is_borderline": lambda flag: isinstance(flag, bool),
        "exact_cost_at_N": cost_at(theirs["N"]),
    }
    if isinstance(answer, shifted_n_closed_forms.HighTraffic):
        return shared | {
            "N_s_before_floor": answer.turning_point,
            "rho_s": answer.critical_load,
            "conditions_hold": answer.conditions_hold,
        }
    # The files list the condition on the answer apart from those on the inputs.
    on_answer = "N > L + 10"
    return shared | {
        **dict(zip("abc", answer.parabola, strict=True)),
        "N_before_clamp": floored(answer.unclamped_threshold),
        "branch": lambda branch: answer.branch == (branch if branch in ("root", "plateau") else "lowest"),
        "E": answer.discriminant_offset,
        "q_ul": answer.parabola_bound,
        "N_h": floored(answer.root_threshold),
        "N_uccl": floored(answer.plateau_threshold),
        "conditions_hold": set(answer.failed_conditions) <= {on_answer},
        "result_exceeds_L_plus_10": on_answer not in answer.failed_conditions,
    }


MODELS = {
    "times": erlang_c,
    "queue_thresholds": ladder,
    "vacationing_d": vacations,
    "weights": classes,
    "always_on_L": shifted,
}


@pytest.mark.parametrize("case", CASES)
def test_the_models_give_every_reference_value(case):
    (model,) = (model for telltale, model in MODELS.items() if telltale in case["inputs"])
    assert list(differences(model(case["expected"], **case["inputs"]), case["expected"])) == []


def test_there_are_cases_to_check():
    assert CASES


def test_the_comparison_finds_a_wrong_value_at_any_depth_and_a_key_that_nothing_computes():
    assert any(differences({"a": [1.0, {"b": 1 + 3e-9}]}, {"a": [1.0, {"b": 1.0}]}))
    with pytest.raises(KeyError):
        list(differences({"a": 1.0}, {"a": 1.0, "b": 2.0}))
