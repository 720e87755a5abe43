"""Writes a sample of today's stored formats, with what this release reads in it. It needs torch.

    PYTHONPATH=tests python tests/formats/make_sample.py tests/formats/sample-N.zip

Add one whenever a format changes. A released sample is never made again or removed.
"""

import json
import shutil
import sys
import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from minequake.core.fibre_messages import FibreSnippet, MachineryReport, StretchPower
from minequake.core.keys import create_key
from minequake.core.messages import (
    Acknowledgement,
    Delivery,
    Gap,
    Health,
    Heartbeat,
    Lane,
    Request,
    SourceHealth,
    Window,
)
from minequake.core.picks import Pick
from minequake.core.site import load_site
from minequake.core.wire import encode
from minequake.firmware_bridge.assembler import blocks_of
from minequake.firmware_bridge.file_ledger import FileLedger
from minequake.hil.layout import LONGWALL
from minequake.hil.mine import Mine
from minequake.hil.scenario import Scenario
from minequake.hub.access.roll import Roll
from minequake.hub.accounts import Accounts
from minequake.hub.catalog.outages import Outage
from minequake.hub.engine import HubEngine
from minequake.hub.location.network import Network
from minequake.models.card import card_path, read_card, write_card
from minequake.node.pipeline import NodePipeline
from minequake.node.spool import Spool
from support.alarms import alarm_bench, solution
from support.catalogs import simulated, write_csv
from support.commands import minequake
from support.fibres import noise, write_das
from support.networks import picks_of, site_of
from support.recordings import write_mseed
from support.stored import PASSWORD, READERS, plain

HUB = "tcp://127.0.0.1:5560"


def record_event(folder):
    geophones = [replace(each, components="Z", rate_hz=1000) for each in LONGWALL[::2]]
    mine = Mine(Scenario(events={"per_minute": 0}), geophones=geophones)
    mine.place(2.0, x=500, y=100, z=-220, mw=0.2)
    site = mine.write_site(folder)
    own_models = '[picker]\nmodel = "tuned/picker.json"\ndetector = "tuned/detector.json"\n'
    site.write_text(f"{site.read_text()}\n{own_models}")
    write_mseed(mine.traces(0, 3.5), folder / "event.mseed")
    pipeline = NodePipeline(load_site(site), lambda sensor: sensor.station)
    records = [r for block in blocks_of(mine.traces(0, 3.5)) for r in pipeline.push(block)]
    first_ns, last_ns = mine.time_ns(0), mine.time_ns(3.5)
    channels, gaps = tuple(pipeline.channel_health()), (Gap("MQ.MG1..GPZ", first_ns, last_ns),)
    stretch = StretchPower(0, 100, (3.5,), ((first_ns, last_ns),))
    return [
        *records,
        *pipeline.finish(),
        Health(last_ns, channels, (SourceHealth("port", "", {"blocks": 4}),), gaps, ("A flag.",)),
        FibreSnippet("F1", first_ns, 1.5, first_ns, 500, (0.0, 6.0), bytes(range(40))),
        MachineryReport("F1", first_ns, last_ns, ((10, 50),), (stretch,)),
    ]


def write_node(folder, records):
    (folder / "node.toml").write_text(
        'name = "north"\nsite = "site.toml"\nkey = "node.key"\n'
        '[[sources]]\nkind = "files"\npaths = ["event.mseed"]\n'
    )
    with closing(Roll(folder / "data")) as roll:
        roll.enrol("north", create_key(folder / "node.key"), ["MG1", "T*"])
    FileLedger(folder / "archive").note(Path("done.mseed"), (1, 2), "digest", "")
    with closing(Spool(folder / "spool.db", [HUB])) as spool:
        spool.append(records)
        spool.acknowledge(HUB, [(Lane.URGENT, 0)])
        items = tuple(spool.pending(HUB, Lane.URGENT, 0, 3, 10**6))
    with closing(Spool(folder / "spool.db", [HUB])) as restarted:
        restarted.append(records[:1])
    time_ns = records[-1].end_ns
    messages = [
        *records,
        Delivery("north", "sample", items),
        Acknowledgement("sample", ((Lane.URGENT, 1), (Lane.BULK, 0))),
        Heartbeat("north", ("MG1",), time_ns, 7),
        Request("MG1", time_ns, time_ns + 10**9, time_ns + 10**8, 0.02),
    ]
    (folder / "wire").mkdir()
    for message in messages:
        (folder / "wire" / type(message).__name__).write_bytes(encode(message))


def write_hub(folder, records):
    (folder / "hub.toml").write_text('site = "site.toml"\n')
    with Accounts.open(folder / "data", create=True) as accounts:
        accounts.put("engineer", "reviewer", PASSWORD)
    with alarm_bench(folder / "data") as bench:
        catalog = bench.catalog
        engine = HubEngine(Network(load_site(folder / "site.toml")), catalog)
        engine.take(record for record in records if isinstance(record, Pick | Window))
        engine.locate(())
        engine.size(9)
        (event,) = catalog.events.standing()
        catalog.events.revise(event, replace(event.solution, author="engineer"))
        in_a_line = site_of([(100 * n, 0, 0) for n in range(6)])
        blind = HubEngine(Network(in_a_line), catalog)
        blind.take(picks_of(in_a_line, (250, 80, -20), origin_s=-1e6))
        blind.locate(())
        health, snippet, report = records[-3:]
        catalog.nodes.report("north", health, health.time_ns)
        catalog.fibres.add(snippet)
        catalog.fibres.add(report)
        catalog.outages.add([Outage(report.start_ns, report.end_ns, "a cut cable")])
        catalog.receipts.is_new("north", "sample", Lane.URGENT, 0)
        catalog.events.add(solution(bench.now_ns, 1e7))
        (alarm,) = bench.run(15)
        bench.store.acknowledge(alarm.id, "engineer", "Crew withdrawn.")


def write_models(folder, scratch):
    write_das(scratch / "quiet.h5", noise(70, 48, 250), rate_hz=250)
    write_csv(simulated(days=200, per_day=40), scratch / "catalog.csv")
    for command in (
        f"das train quiet.h5 --size 32 --epochs 1 --out {folder}/das-model",
        f"train forecast catalog.csv --birds 2 --rounds 0 --out {folder}/b-model",
    ):
        minequake(*command.split(), cwd=scratch).check_returncode()
    (folder / "tuned").mkdir()
    for name in ("picker", "detector"):
        card = read_card(card_path(name))
        (kept,) = (f for f in card.files if (f.runtime, f.precision) == ("onnx", "int8"))
        shutil.copy(card_path(name).with_name(kept.file), folder / "tuned")
        write_card(card.model_copy(update={"files": (kept,)}), folder / f"tuned/{name}.json")


def main(archive, scratch):
    folder = scratch / "sample"
    write_models(folder, scratch)
    records = record_event(folder)
    write_node(folder, records)
    write_hub(folder, records)
    copy = shutil.copytree(folder, scratch / "copy")
    readings = {reader.__name__: plain(reader(copy)) for reader in READERS}
    (folder / "readings.json").write_text(json.dumps(readings, indent=1))
    shutil.make_archive(archive.with_suffix(""), "zip", folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]), Path(scratch))
