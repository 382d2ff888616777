"""The feeder of docs/restoration.md.

S ─CB─ M1 ─ n1 ─SW1─ M2 ─ n2 ─SW2─ M3 ─ n3 ─NO─ TIE ─ Q, with the loads A at n1, B at n2 and C at n3
"""

import feederwise as fw
from helpers import table

TABLES = {
    "branches": """id,from,to,failure_rate,repair_h,normally_open
        M1,S,n1,0.2,4,
        M2,n1,n2,0.1,4,
        M3,n2,n3,0.1,4,
        TIE,n3,Q,,,true""",
    "devices": """id,branch,at,kind,switching_h
        CB,M1,S,breaker,1
        SW1,M2,n1,switch,1
        SW2,M3,n2,switch,1
        NO,TIE,n3,switch,1""",
    "loads": "id,node,customers,avg_kw\nA,n1,100,300\nB,n2,50,200\nC,n3,50,100",
    "sources": "id,node\nS,S\nQ,Q",
    "nodes": "id\nn2",
}


def feeder_with(settings=None, tables=None, **cells):
    """`M1={"repair_h": 3}` sets cells in the row of that id, and adds the row if it says `table`."""
    frames = {name: table(text.replace(" ", "")).set_index("id") for name, text in (TABLES | (tables or {})).items()}
    for id_, row in cells.items():
        frame = frames[row["table"]] if "table" in row else next(f for f in frames.values() if id_ in f.index)
        for column in row.keys() - {"table"}:
            frame[column] = frame[column].astype(object) if column in frame else None
            frame.loc[id_, column] = row[column]
    return fw.Case(**frames, settings=settings)


def branch(start, end, **more):
    return {"table": "branches", "from": start, "to": end, "failure_rate": 0, **more}


def switch(on, at, **more):
    return {"table": "devices", "branch": on, "at": at, "kind": "switch", "switching_h": 1, **more}


def load(node, customers, kw, **more):
    return {"table": "loads", "node": node, "customers": customers, "avg_kw": kw, **more}


def outage_h(case):
    return fw.evaluate(case).loads["outage_h"].tolist()
