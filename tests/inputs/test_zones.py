"""Time zones that have no name."""

import time
import zoneinfo
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from dateutil import tz

from tests.helpers import assert_survives_saving
from ustat_accessor.labels import restore, store

pytestmark = pytest.mark.skipif(not hasattr(time, "tzset"), reason="sets the local time zone")


@pytest.fixture
def local_zone(monkeypatch):
    def set_to(name):
        monkeypatch.setenv("TZ", name)
        time.tzset()
        return tz.tzlocal()

    yield set_to
    monkeypatch.undo()
    time.tzset()


def assert_same_clock_when_restored(index):
    restored = restore(*store(index))
    assert list(map(str, restored)) == list(map(str, index))


@pytest.mark.parametrize(
    "name",
    [
        "Europe/Paris",
        "Australia/Adelaide",
        "America/Havana",
        "Asia/Kolkata",
        "UTC",
        "EST5EDT,M3.2.0,M11.1.0",
    ],
)
def test_the_local_zone_keeps_its_clock_changes(name, local_zone):
    hours = pd.date_range("2021-03-01", "2021-04-10", freq="h", tz="UTC")
    assert_same_clock_when_restored(hours.tz_convert(local_zone(name)))


def test_a_zone_read_from_a_file_of_any_name(tmp_path):
    path = tmp_path / "localtime"
    system = [f"{folder}/Europe/Berlin" for folder in zoneinfo.TZPATH]
    source = next(filter(Path.exists, map(Path, system)), None)
    if source is None:
        pytest.skip("needs the system's zone files")
    path.write_bytes(source.read_bytes())
    days = pd.date_range("2021-01-01", periods=200, tz=tz.tzfile(str(path)))
    assert_same_clock_when_restored(days)
    # Earlier releases saved the path.
    values, attributes = store(days)
    assert str(restore(values, attributes | {"time_zone": str(path)})[-1]) == str(days[-1])
    assert restore(values, attributes | {"time_zone": str(path / "gone")})[-1] == days[-1]


def test_a_zone_like_no_other_warns_and_keeps_midnights_on_their_day(local_zone):
    days = pd.date_range("2021-01-01", periods=200, tz=local_zone("AAA-1BBB,M2.2.3,M8.1.1"))
    with pytest.warns(UserWarning, match="No named time zone"):
        assert list(restore(*store(days)).date) == list(days.date)


def test_a_monitor_with_a_winter_history_follows_the_local_clock_into_summer(local_zone):
    hours = pd.date_range("2021-02-20", "2021-04-10", freq="h", tz=local_zone("Europe/Berlin"))
    noise = np.random.default_rng(0).normal(size=len(hours))
    load = pd.Series(noise + 20 * ((hours.hour >= 8) & (hours.hour < 18)), hours)
    watch = load[:800].ustat.monitor("mean").ustat.update(load[800:])
    assert watch.attrs["time_zone"] == "Europe/Berlin"
    assert not watch.alarm
    assert_survives_saving(watch)
