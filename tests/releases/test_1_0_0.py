"""What release 1.0.0 wrote, and what programs written against it use, must keep working.

The files in 1.0.0/ are never edited. They come from the illustrative triangle of the service
tests: 30 hours of backfill, then 10 minutes clear, 10 with A cut off from B, and 10 of rain on bc.
"""

import json
import shutil
from contextlib import closing
from pathlib import Path

import pytest

import twin
from tests.twin.service.rig import Rig, minutes, ratios
from twin.service.bus.protocol import Record
from twin.service.config import read_config
from twin.service.messages.codec import TYPES, decode
from twin.service.monitor.journal import read_incidents, read_timeline

FILES = Path(__file__).parent / "1.0.0"


def holds(new, old):
    """Later releases may add keys, but must keep every value."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


def test_the_store_opens_whole(tmp_path):
    shutil.copytree(FILES / "data", tmp_path / "data")
    tables = {table.stem: table.read_text() for table in (FILES / "net").iterdir()}
    toml = (FILES / "twin.toml").read_text().partition('path = "net"\n')[2]
    with closing(Rig(tmp_path, toml, **tables)) as rig:
        rig.jump_to(30)
        snapshot, store = rig.settle(), rig.service.database.path
        assert rig.history() == {
            (0, 0, 0): 1210,
            (0, 0.5, 0.5): 600,
            (1, 1, 0): 10,
            (0, 0.5, 0): 10,
        }
        sets = [version.plan.set for version in snapshot.plans.versions.values()]
        assert (sets, snapshot.check.plan_id) == (["link:1", "cover:2", "cover:2"], 1)
        # The rain on ca was acknowledged, and still unread when the store was closed.
        assert ratios(snapshot) == [0, 0.5, 0.5]
        assert (snapshot.check.demand_gbps, list(snapshot.drift.links)) == (18, ["ab"])
        assert snapshot.outlook.first_shortfall.time == minutes(180)
        assert snapshot.backfill.filled_hours == 30
        [incident] = read_incidents(store, 10)
        assert incident.lost_gbit["cut_off"] == pytest.approx(20 * 600, abs=0.01)
        assert read_timeline(store, minutes(10), minutes(11), 1)[0].carried_gbps == 0
        rig.service.commands.replan()
        newest = rig.until(lambda snapshot: 4 in snapshot.plans.versions).plans.newest
        assert newest.plan.history.hours == pytest.approx(30.5)


@pytest.mark.parametrize("path", sorted((FILES / "messages").iterdir()), ids=lambda path: path.stem)
def test_messages(path):
    message = decode(Record(TYPES[path.stem].topic, "", path.read_bytes()))
    assert holds(message.model_dump(mode="json"), json.loads(path.read_text()))


@pytest.mark.parametrize("name", ["plan.json", "history-plan.json"])
def test_plan_and_states_files(cli, name):
    text = (FILES / name).read_text()
    assert holds(twin.Plan.model_validate_json(text).model_dump(mode="json"), json.loads(text))
    words = "evaluate", FILES / "net", FILES / name, "--states", FILES / "states.csv", "--json"
    assert cli(*words).json["hours"] == 31


def test_configurations():
    live, replay = (read_config(FILES / f"{name}.toml") for name in ("live", "replay-on-kafka"))
    assert (live.sources, live.backfill.kind) == (("aviationweather",), "iem")
    assert (live.planning.cron, live.planning.timezone) == ("0 3 * * *", "America/New_York")
    assert (replay.bus.kind, replay.replay.start.year) == ("kafka", 2013)


def test_the_python_api():
    """20 Gbit/s over one link that may lose half its capacity take four modules."""
    sites, link = (twin.Site("A"), twin.Site("B")), twin.Link("ab", "A", "B", module_gbps=10)
    network = twin.Network("pair", sites, (link,), (twin.Demand("A", "B", 20),))
    plan = twin.plan_network(network, twin.Policy(set="link:1"), active=None, stop=None)
    assert (plan.modules, plan.covers({"ab": 0.5})) == ({"ab": 4}, True)
    with pytest.raises(twin.NoPlanError) as caught:
        twin.plan_network(network, twin.Policy(set="link:1", beta=1))
    assert isinstance(caught.value, twin.TwinError)
    with pytest.raises(twin.InputError):
        twin.Network("pair", sites[:1], (link,), ())

    network = twin.read_network(FILES / "net", capacity="duplex", options=twin.ReadOptions())
    states = twin.read_states(FILES / "states.csv", network.link_ids).between(end=minutes(0))
    result = twin.evaluate(network, {"bc": 2, "ca": 2}, states, backup_modules={})
    assert isinstance(states, twin.States)
    assert isinstance(result, twin.Evaluation)
    assert result.carried_ratio == pytest.approx((20 + 10 / 2) / 30)
