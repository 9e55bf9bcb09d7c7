import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from harness.data.tables import paper
from harness.errors import InputError
from harness.model.network import network_of
from harness.scenario.load import load_region_only

CONTENT = b"county,population\nAlder,5\n"


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A stand-in for the authors' repository on loopback, and an empty cache."""
    (tmp_path / "US").mkdir()
    (tmp_path / "US" / "a.csv").write_bytes(CONTENT)
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.delenv("SHCR_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("pooch.os_cache", lambda _: tmp_path / "cache")
    monkeypatch.setattr(paper, "BASE_URL", f"http://127.0.0.1:{server.server_port}/")
    monkeypatch.setattr(paper, "SHA256", {"US/a.csv": hashlib.sha256(CONTENT).hexdigest()})
    yield server
    server.shutdown()
    server.server_close()


def test_a_file_is_downloaded_once(server, tmp_path):
    assert paper.paper_file("US/a.csv").read_bytes() == CONTENT
    (tmp_path / "US" / "a.csv").unlink()
    assert paper.paper_file("US/a.csv").read_bytes() == CONTENT


def test_a_damaged_copy_is_replaced(server):
    paper.paper_file("US/a.csv").write_text("damaged")
    assert paper.paper_file("US/a.csv").read_bytes() == CONTENT


def test_a_download_with_the_wrong_hash_is_not_kept(server, tmp_path):
    (tmp_path / "US" / "a.csv").write_text("changed")
    with pytest.raises(InputError, match="hash"):
        paper.paper_file("US/a.csv")
    assert not list((tmp_path / "cache").rglob("*.csv"))


def test_offline_the_message_says_what_to_put_where(server, tmp_path):
    server.shutdown()
    server.server_close()
    with pytest.raises(InputError) as caught:
        paper.paper_file("US/a.csv")
    place = tmp_path / "cache" / "paper" / "US" / "a.csv"
    assert f"Save {paper.BASE_URL}US/a.csv as {place}" in str(caught.value)
    place.parent.mkdir(parents=True, exist_ok=True)
    place.write_bytes(CONTENT)
    assert paper.paper_file("US/a.csv") == place


def test_shcr_data_prevents_downloads(server, tmp_path, monkeypatch):
    monkeypatch.setenv("SHCR_DATA", str(tmp_path))
    with pytest.raises(InputError, match="SHCR_DATA is set"):
        paper.paper_file("US/a.csv")


def test_an_unknown_name(server):
    with pytest.raises(InputError, match=r"Did you mean 'US/a\.csv'"):
        paper.paper_file("US/b.csv")


def test_the_hashes_are_those_of_the_published_files(data):
    for name, expected in paper.SHA256.items():
        assert hashlib.sha256((data / "paper" / name).read_bytes()).hexdigest() == expected


@pytest.mark.parametrize(
    ("scenario", "lambda_", "degrees"),
    [
        ("paper-massachusetts", 100, [0.658, 0.636, 0.556]),
        ("paper-hubei", 50, [0.848, 0.797, 0.217]),
    ],
)
def test_the_paper_scenarios_have_the_papers_networks(data, scenario, lambda_, degrees):
    coupling = network_of(load_region_only(scenario)).coupling
    largest = sorted(-lambda_ * coupling.diagonal(), reverse=True)[:3]
    assert largest == pytest.approx(degrees, abs=5e-4)


def test_the_misplaced_hubei_city_is_named(data, warnings):
    region = load_region_only("paper-hubei", {"region.coordinates": "paper:Hubei_locations.csv"})
    assert "Most roads of Shenlongjia are too short" in warnings(region)
    assert "the coordinates put Shenlongjia over 300 miles" in warnings(region)
