"""A watch, a Mosquitto and the real Home Assistant: `python -m tools.trials.home_assistant PYTHON`.

PYTHON is an interpreter that has the `homeassistant` package, which needs a newer Python than edge_ocr does:

    uv venv --python 3.14 /tmp/ha && uv pip install --python /tmp/ha/bin/python homeassistant aiohasupervisor

Home Assistant installs what its integrations need at the first start. The meter is a drawn one.
"""

import json
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.request import Request, urlopen

import numpy as np

from tools.trials.mosquitto import Mosquitto
from tools.trials.watch.cameras import MjpegCamera
from tools.trials.watch.owner import page_address
from tools.trials.watch.rig import Rig, wait_for
from tools.trials.watch.water_meter import COUNTER_BOX, draw_meter

# Runs in Home Assistant's Python. It answers each line on stdin with what Home Assistant then knows.
_CORE = """
import asyncio, inspect, json, logging, sys
from homeassistant import auth, bootstrap, config_entries, core, core_config, loader
from homeassistant.setup import async_setup_component
from homeassistant.util.dt import utcnow

def booked(hass, since):
    "The use that the recorder's own statistics book for each counter that now exists."
    from homeassistant.components.recorder.util import session_scope
    from homeassistant.components.sensor.recorder import compile_statistics
    more = [{}] * (len(inspect.signature(compile_statistics).parameters) - 4)  # custom units, in later versions
    with session_scope(hass=hass) as session:
        compiled = compile_statistics(hass, session, since, utcnow(), *more).platform_stats
    return {one["meta"]["statistic_id"]: round(one["stat"]["sum"], 6) for one in compiled if "sum" in one["stat"]}

async def main(folder, port):
    since = utcnow()
    logging.basicConfig(level=logging.WARNING)
    hass = core.HomeAssistant(folder)
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    await core_config.async_process_ha_core_config(hass, {})
    from homeassistant.helpers import recorder
    recorder.async_initialize_recorder(hass)
    config = {"http": {"server_host": ["127.0.0.1"], "server_port": int(sys.argv[3])}, "recorder": {}}
    for name in ("homeassistant", "http", "recorder", "sensor", "mqtt", "energy"):
        assert await async_setup_component(hass, name, config), name
    await hass.async_start()
    await hass.config_entries.async_add(config_entries.ConfigEntry(
        domain="mqtt", title="trial", data={"broker": "127.0.0.1", "port": port, "protocol": "5"}, options={},
        source="user", version=2, minor_version=1, unique_id=None, discovery_keys={}, subentries_data=None))
    from homeassistant.components import energy, image
    from homeassistant.const import __version__
    manager = await energy.data.async_get_manager(hass)
    while await hass.async_add_executor_job(sys.stdin.readline):
        states = {state.entity_id: dict(state.attributes, state=state.state) for state in hass.states.async_all()}
        for name, state in states.items():
            # Not every picture: one whose region is being removed is empty for a moment.
            if name == "image.cellar_water_meter_picture" and state["state"] not in ("unknown", "unavailable"):
                state["jpeg"] = (await image.async_get_image(hass, name)).content[:2] == b"\\xff\\xd8"
        await manager.async_update({"energy_sources": [
            {"type": state["device_class"], "stat_energy_from": name, "stat_cost": None,
             "entity_energy_price": None, "number_energy_price": None}
            for name, state in states.items() if state.get("device_class") in ("water", "gas")]})
        await asyncio.sleep(0.3)
        from homeassistant.components.energy.validate import async_validate
        issues = (await async_validate(hass)).as_dict()["energy_sources"]
        # A new sensor has this one until the recorder's next round, which comes every five minutes.
        issues = [[issue for issue in source if issue["type"] != "statistics_not_defined"] for source in issues]
        await recorder.get_instance(hass).async_block_till_done()
        use = await recorder.get_instance(hass).async_add_executor_job(booked, hass, since)
        known = {"version": __version__, "states": states, "issues": issues, "booked": use}
        print(json.dumps(known, default=str), flush=True)
    await hass.async_stop()

asyncio.run(main(sys.argv[1], int(sys.argv[2])))
"""
_REGIONS = {
    "water": 'title = "Water meter"\npreset = "counter"\nunit = "m3"\ndecimals = 2\nincreasing = true',
    "gas": 'title = "Gas meter"\npreset = "counter"\nunit = "m³"\ndecimals = 3\nincreasing = true',
    "power": 'title = "Electricity"\npreset = "counter"\nunit = "kWh"\ndecimals = 1\nincreasing = true',
    "plain": "",
}
_EXPECTED = {
    "sensor.cellar_water_meter": ("123.45", "m³", "water", "total_increasing"),
    "sensor.cellar_gas_meter": ("12.345", "m³", "gas", "total_increasing"),
    "sensor.cellar_electricity": ("1234.5", "kWh", "energy", "total_increasing"),
    "sensor.cellar_plain": ("0012345", None, None, None),
}


def _config(names: list[str]) -> str:
    regions = "".join(f'[[region]]\nname = "{name}"\nbox = {list(COUNTER_BOX)}\n{_REGIONS[name]}\n' for name in names)
    return f'[watch]\nhistory = "history.sqlite"\n[mqtt]\ndevice = "cellar"\n{regions}'


def _facts(state: dict[str, Any]) -> tuple[Any, ...]:
    return tuple(state.get(key) for key in ("state", "unit_of_measurement", "device_class", "state_class"))


def _check_booking(rig: Rig, broker: Mosquitto, camera: MjpegCamera, known: Callable[[], dict[str, Any]]) -> None:
    """Take a meter through set-up, corrections and a restart, as the live page does, and ask what use is booked."""
    config = rig.folder / "garage.toml"
    config.write_text(f'[watch]\nhistory = "garage.sqlite"\n[mqtt]\ndevice = "garage"\nurl = "{broker.url}"\n')

    def send(method: str, path: str, **body: object) -> None:
        urlopen(Request(address + path, json.dumps(body).encode(), method=method)).close()

    def expect(what: str, sensor: str, state: str, use: float = 0) -> None:
        wait_for(lambda: known()["states"].get(f"sensor.garage_{sensor}", {}).get("state") == state, what)
        booked = {name: amount for name, amount in known()["booked"].items() if "garage" in name}
        assert booked == {f"sensor.garage_{sensor}": use}, f"{what}: {booked}"
        print(f"ok  {what} books {use:g} m³", flush=True)

    def expect_draft(value: str) -> None:
        update = f"{address}live/next?video&viewer=trial"
        wait_for(lambda: f'"value":"{value}"'.encode() in urlopen(update).read(), f"{value} on the page")

    camera.picture = camera.encode(draw_meter("0012345"))
    address = page_address(watch := rig.watch("--quiet", "--web", 0, "--config", config))
    send("PUT", "setup/camera", source=camera.url())
    for decimals, value in ((0, "12345"), (3, "12.345"), (1, "1234.5")):
        rules = {"preset": "counter", "unit": "m³", "increasing": True, "decimals": decimals}
        send("PUT", "regions/water", box=COUNTER_BOX, **rules)
        expect_draft(value)
    send("POST", "setup/save")
    expect("set-up", "water", "1234.5")
    send("PUT", "regions/water", decimals=2)
    expect_draft("123.45")
    send("POST", "setup/save")
    expect("a correction of the decimals", "water_2", "123.45")
    camera.picture = camera.encode(np.zeros_like(draw_meter("")))
    for generation, value in ((3, "923.45"), (4, "123.45")):
        send("PUT", "regions/water/value", value=value)
        expect(f"a correction to {value}", f"water_{generation}", value)
    watch.stop()
    wait_for(lambda: known()["states"]["sensor.garage_water_4"]["state"] == "unavailable", "the stop")
    camera.picture = camera.encode(draw_meter("0012345"))
    rig.watch("--quiet", "--config", config)
    expect("a restart", "water_4", "123.45")
    camera.picture = camera.encode(draw_meter("0012346"))
    expect("ten litres of real use", "water_4", "123.46", 0.01)


def main(python: Path) -> None:
    with Rig() as rig, Mosquitto(rig.folder) as broker, MjpegCamera("", fps=5) as camera:
        (rig.folder / "configuration.yaml").touch()
        command = [python, "-I", "-c", _CORE, rig.folder, str(broker.port), str(broker.guarded_port)]
        core = rig.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True))
        assert core.stdin and core.stdout
        ask, answers = core.stdin, core.stdout

        def known() -> dict[str, Any]:
            print(file=ask, flush=True)
            return json.loads(answers.readline() or sys.exit("Home Assistant has ended"))

        def check(what: str, holds: Callable[[dict[str, dict[str, Any]]], object]) -> None:
            wait_for(lambda: holds(known()["states"]), what)
            print(f"ok  {what}", flush=True)

        print(f"Home Assistant {known()['version']}")
        camera.picture = camera.encode(draw_meter("0012345"))
        watch = rig.watch(camera.url(), "--quiet", "--mqtt", broker.url, config=_config(list(_REGIONS)))
        for name, facts in _EXPECTED.items():
            check(f"{name} is {facts}", lambda states, name=name, facts=facts: _facts(states.get(name, {})) == facts)
        check("its picture is a JPEG", lambda states: states["image.cellar_water_meter_picture"].get("jpeg"))
        wait_for(lambda: known()["issues"] == [[], []], "the energy dashboard's check of water and gas")
        print("ok  the energy dashboard's own check finds no issue with water or gas")
        camera.picture = camera.encode(draw_meter("0012301"))
        check("the text sensor follows a step down", lambda states: states["sensor.cellar_plain"]["state"] == "0012301")
        check("the meter does not", lambda states: states["sensor.cellar_water_meter"]["state"] == "123.45")
        watch.stop()
        check("stopped, it is unavailable", lambda states: states["sensor.cellar_gas_meter"]["state"] == "unavailable")
        watch = rig.watch(camera.url(), "--quiet", "--mqtt", broker.url, config=_config(["water"]))
        check("restarted, it has its value", lambda states: states["sensor.cellar_water_meter"]["state"] == "123.45")
        left = {"sensor.cellar_water_meter", "image.cellar_water_meter_picture"}
        left |= {"sensor.cellar_water_meter_flow", "binary_sensor.cellar_water_meter_unread"}
        check("removed regions are gone", lambda states: {name for name in states if "cellar" in name} == left)
        watch.stop()
        _check_booking(rig, broker, camera, known)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
