"""Small made-up inputs for the test systems' readers, and a dispatch to judge real ones by."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog

from condflex.data.system import hourly_values, line_table, link_table, names, unit_table

CASE = """function mpc = three
% A comment with 'a quote, a [bracket and mpc.bus = [ 9 9 ];
mpc.version = '2';
mpc.baseMVA = 50;
mpc.bus = [
	1	3	0	0	0	0	1	1	0	230	1	1.1	0.9;
	2	1	90	0	10	0	1	1	0	230	1	1.1	0.9; % 100 MW with its shunt
	30	2	30	0	0	0	1	1	0	230	1	1.1	0.9;
	4	4	7	0	0	0	1	1	0	230	1	1.1	0.9;
	5	1	0	0	0	0	1	1	0	230	1	1.1	0.9;
];
mpc.gen = [
	1	0	0	Inf	-Inf	1	100	0	55	0	0	0	0	0	0	0	0	0	0	0	0;
	1	0	0	0	0	1	100	1	200	20	0	0	0	0	0	0	0	40	90	0	0;
	30	0	0	0	0	1	100	1	100	-10	0	0	0	0	0	0	0	0	0	0	0;
	30	0	0	0	0	1	100	1	0	0	0	0	0	0	0	0	0	0	0	0	0;
	4	0	0	0	0	1	100	1	11	0	0	0	0	0	0	0	0	0	0	0	0;
	2	0	0	0	0	1	100	1	-5	-25	0	0	0	0	0	0	1.5	0	0	0	0;
];
mpc.branch = [
	1	2	0.01	0.1	0	60	70	80	0	0	0	-30	30;
	1	2	0.01	0.1	0	60	70	80	0	0	1	-30	30;
	1	30	0.01	0.2	0	0	0	0	1.25	-9	1	-30	30;
	30	2	0.01	-0.05	0	90	0	0	0	0	1	-30	30;
	4	2	0.01	0.1	0	90	0	0	0	0	1	-30	30;
];
mpc.gencost = [
	2	0	0	2	1	0	0	0	0	0;
	2	0	0	3	0.1	10	5	0	0	0;
	1	0	0	3	0	0	50	1000	100	3000;
	2	0	0	1	0	0	0	0	0	0;
	2	0	0	2	1	0	0	0	0	0;
	2	0	0	2	70	0	0	0	0	0;
];
mpc.dcline = [
	1	2	1	0	0	0	0	1	1	-15	25	0	0	0	0	1	0.01;
];
"""


def matpower_files(folder, case=CASE, hours=3, **columns):
    """The settings of a case with 40 MW of wind at bus 2."""
    (folder / "case.m").write_text(case, encoding="utf-8")
    times = pd.date_range("2020-01-01", periods=hours, freq="h", name="time")
    pd.DataFrame(columns or {"cf_2": 0.5}, times).to_csv(folder / "series.csv")
    files = {"case": str(folder / "case.m"), "timeseries": str(folder / "series.csv")}
    return files | {"renewable_mw": {"2": 40}}


RTS_TABLES = {
    "bus.csv": """Bus ID,Bus Name,MW Load,MW Shunt G,Area,lat,lng
11,Oak,30,0,1,50,8
12,Elm,10,2,1,51,9
21,Ash,50,0,2,52,8
""",
    "branch.csv": """UID,From Bus,To Bus,R,X,Cont Rating,LTE Rating,STE Rating,Tr Ratio
L1,11,12,0.01,0.1,100,120,130,0
T-1,12,21,0.01,0.05,200,240,260,1.25
""",
    "dc_branch.csv": "UID,From Bus,To Bus,MW Load\nD,11,21,35\n",
    "gen.csv": """GEN UID,Bus ID,Unit Type,Category,PMax MW,PMin MW,Ramp Rate MW/Min,\
Fuel Price $/MMBTU,Output_pct_0,Output_pct_1,Output_pct_2,HR_avg_0,HR_incr_1,HR_incr_2,VOM
coal,11,STEAM,Coal,200,80,3,2,0.4,1,NA,12000,9000,NA,1.5
wind_a,12,WIND,Wind,60,0,60,0,0,0,NA,0,0,NA,0
wind_b,12,WIND,Wind,40,0,40,0,0,0,NA,0,0,NA,0
sun,12,PV,Solar PV,100,0,100,0,0,0,NA,0,0,NA,0
river,21,HYDRO,Hydro,50,0,50,0,1,0,NA,3412,0,NA,0
battery,21,STORAGE,Storage,25,0,25,0,0,0,NA,0,0,NA,0
condenser,21,SYNC_COND,Sync_Cond,0,0,0,0,0,0,NA,0,0,NA,0
""",
}
# By file, each object's day-ahead MW. Real time is that less 6, plus the step's number in its hour.
RTS_SERIES = {
    "wind": {"wind_a": 30, "wind_b": 20},
    "pv": {"sun": 10},
    "hydro": {"river": 15},
    "load": {"1": 80, "2": 45},
}


def rts_folder(folder, real_time=("wind",), days=2):
    """Laid out like the published folder, whose pointers spell folders in another letter case."""
    pointers = ["Simulation,Category,Object,Parameter,Scaling Factor,Data File"]
    for kind, objects in RTS_SERIES.items():
        (folder / "series" / kind).mkdir(parents=True, exist_ok=True)
        category, parameter = ("Area", "MW Load") if kind == "load" else ("Generator", "PMax MW")
        for simulation, steps in (("DAY_AHEAD", 1), ("REAL_TIME", 12)):
            file = f"../series/{kind.upper()}/{simulation}.csv"
            pointers += [f"{simulation},{category},{name},{parameter},9,{file}" for name in objects]
            if steps == 1 or kind in real_time:
                row = np.arange(days * 24 * steps)
                day = pd.Timestamp("2020-02-28") + pd.to_timedelta(row // (24 * steps), "D")
                clock = {"Year": day.year, "Month": day.month, "Day": day.day}
                clock["Period"] = row % (24 * steps) + 1
                change = row % 12 - 6 if steps > 1 else 0
                table = pd.DataFrame(clock | {name: mw + change for name, mw in objects.items()})
                table.to_csv(folder / "series" / kind / f"{simulation}.csv", index=False)
    (folder / "SourceData").mkdir(exist_ok=True)
    for name, text in (RTS_TABLES | {"timeseries_pointers.csv": "\n".join(pointers)}).items():
        (folder / "SourceData" / name).write_text(text)
    return {"folder": str(folder)}


def cheapest_dispatch(system, hour=0):
    """The cost of the DC optimal power flow, over set points, link flows, line flows and angles."""
    buses = pd.Index(names(system, "bus"))
    units, links, lines = unit_table(system), link_table(system), line_table(system)

    def at(ends):
        return sparse.eye_array(len(buses), format="csc")[:, buses.get_indexer(ends)]

    def into(branches):
        return at(branches["bus1"]) - at(branches["bus0"])

    admittance, rating = lines["admittance_mw"].to_numpy(), lines["capacity_mw"]
    kirchhoff = sparse.eye_array(len(lines)), sparse.diags_array(admittance) @ into(lines).T
    rows = [[at(units["bus"]), into(links), into(lines), None], [None, None, *kirchhoff]]
    net_load = system["load_mw"][hour] - system["cf"][hour] * system["renewable_mw"]
    bounds = [
        *zip(units["minimum_mw"], hourly_values(system, "available_mw")[hour], strict=True),
        *zip(links["lowest_mw"], links["highest_mw"], strict=True),
        *zip(-rating, rating, strict=True),
        (0, 0),
        *[(None, None)] * (len(buses) - 1),
    ]
    costs = np.pad(units["cost_per_mwh"], (0, len(bounds) - len(units)))
    sides = np.concatenate([net_load, -admittance * lines["shift_rad"]])
    result = linprog(costs, A_eq=sparse.block_array(rows), b_eq=sides, bounds=bounds)
    assert result.success
    return result.fun
