"""The comparison with deployed workers, on a made-up trace, since the public ones are not in the repository."""

import sys

from benchmarks import compare_deployed
from benchmarks.deployed_scenes import SCENES
from benchmarks.seeds import Case, costs, summary
from benchmarks.tuned_keda import SETTINGS, tuned_keda
from controller.simulator import Cluster, Jobs, Keda
from tests.support.manifests import spec_of


def test_every_scene_has_tuned_settings_with_a_lower_maximum_where_replicas_stop_helping():
    known = SETTINGS.validate_json(compare_deployed.SETTINGS_FILE.read_bytes())
    assert set(known) == {scene.name for scene in SCENES}
    for scene in SCENES:
        if (useful := scene.cluster.habits.useful_slots) < scene.workload.max_replicas:
            assert known[scene.name].max_replicas <= 1.5 * useful


def test_a_scene_is_compared_on_the_trace_in_the_data_folder(tmp_path, monkeypatch, capsys):
    scene = next(scene for scene in SCENES if scene.name == "partitions")
    (tmp_path / scene.workload.file).write_text("".join(f"job{index}\t{3 * index}\n" for index in range(100)))
    monkeypatch.setattr(sys, "argv", ["compare_deployed.py", str(tmp_path), "--scene", scene.name])
    compare_deployed.main()
    _, _, row, _, total, *_ = capsys.readouterr().out.splitlines()
    name, mean, _, spread, *_ = row.split()
    assert name == scene.name
    assert f"worst {mean} ± {spread}" in total
    assert 0.1 < float(mean) < 10


def test_the_summary_takes_a_geometric_mean_for_each_seed_and_tells_losses_from_chance():
    text = summary([[2.0, 2.0], [0.5, 0.5], [0.9, 1.2]])
    assert text == "geometric mean 1.014 ± 0.069; worst 2.00 ± 0.00; 2 of 3 lost, 1 by more than the spread"


def test_a_search_replaces_worse_stored_settings_and_starts_from_nothing(tmp_path):
    jobs = [Jobs.poisson(0.2, 10, 60, seed) for seed in range(2)]
    case = Case(name="small", spec=spec_of(), jobs=jobs, cluster=Cluster())
    found = []
    for stored in ("{}", '{"small": {"min_replicas": 15}}'):
        (file := tmp_path / "settings.json").write_text(stored)
        found.append(tuned_keda(file, case, tune=True))
        assert tuned_keda(file, case, tune=False) == found[-1]
    assert found[0] == found[1]
    assert costs(case.runs(found[0])).mean() < costs(case.runs(Keda())).mean()
