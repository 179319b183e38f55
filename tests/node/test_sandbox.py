"""The sandbox keeps the node apart from the machine, and its checks notice when it would not."""

from pathlib import Path

import psutil
import pytest

from tests.node.support.sandbox import sandbox

pytestmark = pytest.mark.node


def test_leaving_ends_every_process_and_removes_the_folder_and_the_cgroups(tmp_path):
    with sandbox(tmp_path / "box") as box:
        box.run("sh", "-c", "setsid sleep 600 >/dev/null 2>&1 &")
        processes, cgroups = box.processes(), list(box.cgroups.values())
        assert psutil.Process(box.pid).children() and len(processes) > 2 and all(map(Path.exists, cgroups))
    assert not any(process.is_running() for process in processes)
    assert not any(map(Path.exists, [*cgroups, box.folder]))


def test_the_checks_notice_a_link_and_a_folder_that_is_not_the_sandboxes(tmp_path):
    with sandbox(tmp_path / "box") as box:
        box.run("ip", "link", "add", "one", "up", "type", "veth", "peer", "name", "other")
        with pytest.raises(AssertionError, match="the network has links"):
            box.check_has_no_links()
        box.run("mount", "-t", "tmpfs", "tmpfs", "/var/log")
        with pytest.raises(AssertionError, match="/var/log is not in the sandbox's folder"):
            box.check_isolation()
