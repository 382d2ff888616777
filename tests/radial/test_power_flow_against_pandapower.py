"""Transfers and open points on real models, against pandapower's own power flow."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest

import feederwise as fw
from feeder.network.case import radial_network
from feeder.radial.engine.engine import Engine
from feeder.radial.studies.sequence import switching_steps
from feeder.radial.transfer.sweep import normal_flow

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    pp = pytest.importorskip("pandapower")
    networks = pytest.importorskip("pandapower.networks")

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


@cache
def oberrhein():
    net = networks.mv_oberrhein()
    return net, fw.import_pandapower(net).case


def solved(net, opened=(), closed=()):
    """pandapower's lowest voltage, its highest loading in percent, and the loads that it feeds."""
    before = net.switch["closed"].copy()
    for ids, state in ((opened, False), (closed, True)):
        net.switch.loc[[int(name.removeprefix("switch_")) for name in ids], "closed"] = state
    pp.runpp(net, numba=False, voltage_depend_loads=False)
    net.switch["closed"] = before
    loading = pd.concat([net.res_line["loading_percent"], net.res_trafo["loading_percent"]]).max()
    return net.res_bus["vm_pu"].min(), loading, net.res_bus["vm_pu"][net.load["bus"]].notna().to_numpy()


@cache
def oberrhein_solved(opened, closed):
    net, _ = oberrhein()
    # A substation's own breaker is not in pandapower's model, and takes its transformer out instead.
    sources = {name for name in opened if not name.startswith("switch_")}
    net.ext_grid["in_service"] = [f"ext_grid_{index}" not in sources for index in net.ext_grid.index]
    found = solved(net, opened - sources, closed)
    net.ext_grid["in_service"] = True
    return found


def test_normal_voltages_agree():
    net, case = oberrhein()
    pp.runpp(net, numba=False, trafo_model="pi")  # the same circuit as ours
    network = radial_network(case)
    ours = pd.Series(normal_flow(network)[0], network.grid.circuit.node_ids)
    np.testing.assert_allclose(ours[net.bus.index.astype(str)], net.res_bus["vm_pu"], rtol=0, atol=1e-6)


@pytest.mark.parametrize("min_voltage_pu", [pytest.param(0.9, marks=pytest.mark.slow), 0.965])
def test_each_accepted_transfer_holds(min_voltage_pu):
    _, case = oberrhein()
    network = radial_network(case.replace(settings={"min_voltage_pu": min_voltage_pu}))
    engine, customers = Engine(network, certain=True, names_stops=True), network.loads.customers
    checked, limits, margins = set(), set(), []
    for section in np.flatnonzero(network.sections.failure_rate)[::2]:
        opened, closed = set(), set()
        for step in switching_steps(engine, section).iloc[:-1].itertuples():
            opens, closes = (set(filter(None, names.split(", "))) for names in (step.opens, step.closes))
            opened, closed = (opened | opens) - closes, (closed | closes) - opens
            limits.add(step.limit)
            if "transfer" in step.action and (state := (frozenset(opened), frozenset(closed))) not in checked:
                checked.add(state)
                lowest_pu, loading, fed = oberrhein_solved(*state)
                assert lowest_pu >= min_voltage_pu and loading <= 100, (section, step)
                assert customers[~fed].sum() == step.customers_out
                margins.append(min(lowest_pu - min_voltage_pu, 1 - loading / 100))
    assert len(checked) > 25 and min(margins) < 0.005
    assert ("voltage" if min_voltage_pu > 0.9 else "trafo_142") in limits


@pytest.mark.slow
def test_reconfiguring_oberrhein_loses_no_load():
    net, case = oberrhein()
    result = fw.reconfigure(case, time_limit_s=1)
    lowest_pu, loading, fed = solved(net, result.switching["opens"], result.switching["closes"])
    assert fed.all() and lowest_pu >= 0.9 and loading <= 100
    assert result.within_limits and result.after.saidi <= result.before.saidi


@pytest.mark.slow
def test_reconfiguring_case33bw_loses_no_load():
    net = networks.case33bw()
    case = fw.import_pandapower(net).case
    assert "nothing to move" in fw.reconfigure(case).warnings[0].message
    bare = case.branches[~case.branches["id"].isin(case.devices["branch"])]
    switches = {"id": "at " + bare["id"], "branch": bare["id"], "at": bare["from"], "kind": "switch", "switching_h": 1}
    result = fw.reconfigure(case.replace(devices=pd.concat([case.devices, pd.DataFrame(switches)])), time_limit_s=1)
    net.line["in_service"] = [f"line_{index}" not in set(result.open_points["branch"]) for index in net.line.index]
    lowest_pu, _, fed = solved(net)
    assert fed.all() and lowest_pu >= 0.9 and net.line["in_service"].sum() == 32
    assert result.after.saidi <= result.before.saidi
