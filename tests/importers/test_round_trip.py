"""A random case, written out as another tool's model in varied spellings and orders, has the same indices."""

import os
import random

import pytest

import feederwise as fw
from written_models import as_opendss, as_pandapower, case_of, random_feeders


@pytest.mark.parametrize("seed", range(int(os.environ.get("ROUND_TRIPS", "6"))))
@pytest.mark.parametrize(("write", "read"), [(as_opendss, fw.import_opendss), (as_pandapower, fw.import_pandapower)])
def test_a_case_comes_back(tmp_path, request, seed, write, read):
    if write is as_opendss:
        request.getfixturevalue("opendss_in_this_process")
    tables = random_feeders(seed)
    imported = read(write(tables, tmp_path, random.Random(seed)), own_names=True)
    before, after = fw.evaluate(case_of(tables)), fw.evaluate(imported.case)
    for index in ("customers", "saifi", "saidi", "ens_kwh"):
        assert getattr(after.system, index) == pytest.approx(getattr(before.system, index), rel=1e-9)
    assert after.loads["outage_h"].to_dict() == pytest.approx(before.loads["outage_h"].to_dict(), rel=1e-9)
    whole = [sum(branch["length_km"] for branch in tables["branches"]), len(tables["loads"])]
    whole += [sum(load[column] for load in tables["loads"]) for column in ("customers", "avg_kw")]
    assert imported.account.to_numpy().tolist() == [pytest.approx(whole)] * 2
