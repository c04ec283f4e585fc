import stat
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

from alcoserver import environment
from alcoserver.environment import StartupError


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for name in ("DATABASE_URL", "REDIS_URL", "ALCOSERVER_SECRET_KEY", "XDG_DATA_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("ALCOSERVER_DATA_DIR", str(tmp_path / "data"))
    return tmp_path / "data"


def test_reading_the_settings_creates_nothing(folder):
    environment.database()
    environment.broker_url()
    assert environment.secret_key() != environment.secret_key()
    assert not folder.exists()


@pytest.mark.parametrize(
    ("xdg", "expected"), [("{}/xdg", "xdg"), ("", ".local/share"), ("relative", ".local/share")]
)
def test_the_default_data_folder_follows_xdg(folder, tmp_path, monkeypatch, xdg, expected):
    monkeypatch.delenv("ALCOSERVER_DATA_DIR")
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("XDG_DATA_HOME", xdg.format(tmp_path))
    assert environment.data_dir() == tmp_path / expected / "alcoserver"


def test_the_data_folder_and_its_key_are_private(folder):
    environment.prepare()
    assert stat.S_IMODE(folder.stat().st_mode) == 0o700
    assert stat.S_IMODE((folder / "secret-key").stat().st_mode) == 0o600
    assert len(environment.secret_key()) >= 50


def test_simultaneous_first_runs_agree_on_one_key(folder):
    barrier = Barrier(8)

    def first_run(_):
        barrier.wait()
        environment.prepare()
        return environment.secret_key()

    with ThreadPoolExecutor(8) as pool:
        assert set(pool.map(first_run, range(8))) == {environment.secret_key()}


def test_a_configured_key_is_used_and_not_stored(folder, monkeypatch):
    monkeypatch.setenv("ALCOSERVER_SECRET_KEY", "configured")
    environment.prepare()
    assert environment.secret_key() == "configured"
    assert list(folder.iterdir()) == []


def test_a_file_in_the_data_folders_place_is_named(folder):
    folder.write_text("")
    with pytest.raises(StartupError, match="ALCOSERVER_DATA_DIR"):
        environment.prepare()


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("redis://:pw@cache:6380/2", "redis://:pw@cache:6380/2"),
        ("unix:///run/redis.sock", "redis+socket:///run/redis.sock"),
        ("unix://:pw@/run/redis.sock?db=3", "redis+socket://:pw@/run/redis.sock?virtual_host=3"),
    ],
)
def test_redis_urls_are_spelt_for_celery(monkeypatch, given, expected):
    monkeypatch.setenv("REDIS_URL", given)
    assert environment.broker_url() == expected


@pytest.mark.parametrize(
    ("name", "url"),
    [
        ("DATABASE_URL", "sqlite:///hunter2.db"),
        ("DATABASE_URL", "postgresql://user:hunter2/x@host/db"),
        ("DATABASE_URL", "postgresql://user:hunter2@host"),
        ("REDIS_URL", "amqp://user:hunter2@host"),
        ("REDIS_URL", "redis://:hunter2/x@host"),
    ],
)
def test_an_unusable_url_is_refused_without_being_shown(monkeypatch, name, url):
    monkeypatch.setenv(name, url)
    read = environment.database if name == "DATABASE_URL" else environment.broker_url
    with pytest.raises(StartupError, match=name) as refused:
        read()
    assert "hunter2" not in str(refused.value)
