"""Captures, sweeps and external devices on the FDDI and SRP rings."""

import csv
import shutil
import subprocess

import pytest

from emulator import load, run
from tests.helpers import ringlab, scenario
from tests.live_runs import needs_linux, running
from tests.system.test_external import ANY_PORT, awaited, node

SRP = {"kind": "srp", "nodes": 3, "keepalive": "50 ms", "wait_to_restore": "100 ms"}


@needs_linux
@pytest.mark.parametrize(
    ("ring", "outsider", "cut", "others"),
    [
        ({"kind": "dual-ring", "nodes": 3, "mfct": "200 ms"}, "n1", "n2-n1", ["n2", "n3"]),
        (
            {"kind": "dual-homing", "pairs": 1, "stations": 2, "mfct": "200 ms"},
            "s1",
            "s1-c1b",
            ["s2"],
        ),
        (SRP, "n1", "n2-n1", []),
    ],
    ids=["dual-ring", "dual-homing", "srp"],
)
def test_an_external_device_comes_through_a_cut(ring, outsider, cut, others, tmp_path):
    wiring = scenario(ring=ring).wiring
    tables = {
        "external": {outsider: {wiring.link_at[e].name: ANY_PORT for e in wiring.ports[outsider]}},
        "traffic": [{"from": wiring.endpoints[1], "to": outsider, "every": "50 ms"}],
        "run": {"mode": "live", "duration": "10 min"},
    }
    with running(scenario(ring=ring, **tables), tmp_path) as live:
        urls = {link: f"connect://{place}" for link, place in awaited(live).items()}
        with node(tmp_path, outsider, urls):
            live.serves()
            fault = live.fault("cut", cut)
            live.serves(live.wait("path", since=fault))
            live.serves(live.fault("mend", cut))
            for other in others:  # then only the tap on its links can measure service
                live.serves(live.fault("kill", other))
            summary = live.finish()
    assert summary.traffic.delivered > 0
    assert summary.traffic.duplicated == 0


@pytest.mark.skipif(not shutil.which("tshark"), reason="needs tshark")
@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("dual-ring", {"token", "ballot", "quiet", "idle"}),
        ("dual-homing", {"token", "ballot", "quiet", "halt", "idle"}),
        ("srp", {"usage", "data", "IDLE", "SF", "WTR", "short", "long", "wrapped"}),
    ],
)
def test_the_dissector_reads_every_frame_of_a_capture(name, words, tmp_path):
    example = load(f"{name}-live")
    faults = [{"at": "50 ms", "cut": example.faults[1].target, "for": "100 ms"}]
    tables = {"traffic": example.traffic, "run": {"duration": "200 ms"}}
    run(scenario(ring=example.ring, faults=faults, **tables), out=tmp_path / "run", pcap=True)
    (tmp_path / "ringlab.lua").write_text(ringlab("dissector").stdout)
    command = "tshark -n -X lua_script:ringlab.lua -r run/ring.pcapng -T fields -e _ws.col.Info"
    lines = subprocess.check_output(
        [*command.split(), "-e", "ringlab.bad", "-e", "frame.protocols"], cwd=tmp_path, text=True
    ).splitlines()
    infos, bad, protocols = zip(*(line.split("\t") for line in lines), strict=True)
    assert not any(bad)
    assert set(protocols) == {"eth:ethertype:ringlab"}
    assert words <= set(" ".join(infos).split())


def test_one_sweep_runs_all_three_kinds(tmp_path):
    (tmp_path / "kinds.toml").write_text("""
        ring.kind = "srp"
        run.duration = "1 y"
        components.fibre = { mttf = "1 y", mttr = "60 d" }
        [sweep.cases]
        srp.ring = { kind = "srp", nodes = 3 }
        dual-ring.ring = { kind = "dual-ring", nodes = 3 }
        dual-homing.ring = { kind = "dual-homing", pairs = 1, stations = 1 }
        dual-homing.components.lobe = { mttf = "1 y", mttr = "60 d" }
    """)
    assert ringlab("sweep", "kinds.toml", "--out", "out", cwd=tmp_path).returncode == 0
    rows = list(csv.DictReader((tmp_path / "out" / "results.csv").read_text().splitlines()))
    assert len(rows) == 3
    for row in rows:
        assert float(row["measured"]) == pytest.approx(float(row["structural"]), abs=1e-6)
        assert float(row["predicted"]) < 1
