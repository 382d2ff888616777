"""Each format's storage and standby generators become backups, which feed nothing until the user says that they can."""

import pytest
from test_import_cim import model as cim_model
from test_import_cim import thing
from test_import_cyme import export

import feederwise as fw
from written_models import write_pandapower


def opendss(folder):
    pytest.importorskip("opendssdirect")
    (folder / "master.dss").write_text(
        """New Circuit.c bus1=s basekv=12.47
        New Line.main bus1=s bus2=b length=1 units=km
        New Load.town bus1=b kw=100
        New Generator.gen bus1=B.1.2.3 kw=150 enabled=no
        Edit Generator.gen kw=0
        New Storage.store bus=b kwrated=80
        ~ kwhrated=250
        New PVSystem.sun bus1=b pmpp=40
        New Generator.elsewhere bus1=nowhere kw=10"""
    )
    return fw.import_opendss(folder / "master.dss")


def pandapower(folder):
    line = {"from_bus": 0, "to_bus": 1, "length_km": 1, "r_ohm_per_km": 0.1, "x_ohm_per_km": 0.1, "max_i_ka": 0.2}
    tables = {
        "bus": {0: {"vn_kv": 20}, 1: {"vn_kv": 20, "name": "b"}},
        "line": {0: line},
        "load": {0: {"bus": 1, "p_mw": 0.1}},
        "ext_grid": {0: {"bus": 0}},
        "sgen": {0: {"bus": 1, "p_mw": 0.04, "type": "PV"}, 1: {"bus": 1, "p_mw": 0.15, "type": "diesel"}},
        "storage": {0: {"bus": 1, "p_mw": -0.08, "max_e_mwh": 0.25, "min_e_mwh": 0.05}},
    }
    return fw.import_pandapower(write_pandapower(folder / "net.json", tables), own_names=True)


def cyme(folder):
    more = """[SYNCHRONOUS GENERATOR SETTING]\nFORMAT_SYNCHRONOUSGENERATORSETTING=SectionID,Location,EqID,DeviceNumber
far,L,G,gen\n\n[BESS SETTING]\nFORMAT_BESSSETTING=SectionID,Location,EqID,DeviceNumber\nfar,L,B,store\n
[SYNCHRONOUS GENERATOR]\nFORMAT_SYNCHRONOUSGENERATOR=ID,KVA,PF\nG,187.5,80\n
[BESS]\nFORMAT_BESS=ID,RatedStorageEnergy,MaxDischargingPower\nB,200,80\n\n"""
    return fw.import_cyme(export(folder, "[TRANSFORMER SETTING]", more + "[TRANSFORMER SETTING]"))


def cim(folder):
    more = thing("SynchronousMachine", "gen", ratedS=0.15) + thing("PowerElectronicsConnection", "store", ratedS=0.08)
    more += thing("BatteryUnit", "cells", ratedE=0.2, PowerElectronicsConnection="store")
    more += "".join(thing("Terminal", f"{n}1", ConductingEquipment=n, ConnectivityNode="b") for n in ("gen", "store"))
    return fw.import_cim(cim_model(folder, "<cim:RatioTapChanger ", more + "<cim:RatioTapChanger "))


@pytest.mark.parametrize("read", [pytest.param(opendss, marks=pytest.mark.slow), pandapower, cyme, cim])
def test_they_are_offered_and_feed_nothing(read, tmp_path):
    case = read(tmp_path).case
    backups = case.backups.sort_values("capacity_kw")
    sizes = backups[["capacity_kw", "energy_kwh", "success_prob"]].fillna(-1).to_numpy().ravel().tolist()
    assert sizes == pytest.approx([80, 200, 0, 150, -1, 0]) and backups["node"].nunique() == 1
    assert backups["node"].iloc[0] in set(case.loads["node"])
    assert fw.evaluate(case).system == fw.evaluate(case.replace(backups=None)).system
    assert any("feeds nothing" in warning.message for warning in case.warnings)
