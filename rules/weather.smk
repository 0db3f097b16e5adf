# The sources that start from a grid: demo, era5 and pypsa. The rules below are era5's last steps.

from condflex.config.weather import DEFAULT_BUSES
from condflex.workflow.era5 import kind_of
from condflex.workflow.weather import WeatherPlan, base_params, study_years

weather = WeatherPlan(plan)


include: "demo.smk"
include: "era5.smk"
include: "pypsa.smk"


rule cluster_network:
    input:
        network=lambda w: weather.simplified(w.run),
    output:
        network="resources/{run}/grid/clustered.nc",
    log:
        "logs/{run}/cluster_network.log",
    benchmark:
        "logs/{run}/cluster_network.tsv"
    wildcard_constraints:
        run=plan.using("era5"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1500),
    params:
        buses=lambda w: plan[w.run].grid.buses or DEFAULT_BUSES,
        code=fingerprint("scripts/cluster_network.py"),
    script:
        "../scripts/cluster_network.py"


rule build_capacity_factors:
    input:
        network=lambda w: weather.clustered(w.run),
        cutout=lambda w: weather.cutout(w.run, int(w.year)),
    output:
        factors="resources/{run}/capacity_factors/{year}.nc",
    log:
        "logs/{run}/build_capacity_factors/{year}.log",
    benchmark:
        "logs/{run}/build_capacity_factors/{year}.tsv"
    wildcard_constraints:
        run=plan.using("era5"),
        year=r"\d{4}",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(2000),
    params:
        needed=lambda w: weather.periods(w.run, int(w.year)),
        code=fingerprint("scripts/build_capacity_factors.py"),
    script:
        "../scripts/build_capacity_factors.py"


rule build_system:
    input:
        network=lambda w: weather.clustered(w.run),
        factors=lambda w: weather.factors(w.run),
        load=lambda w: weather.load(w.run),
    output:
        system="resources/{run}/system.nc",
        pypsa="resources/{run}/network.nc",
    log:
        "logs/{run}/build_system.log",
    benchmark:
        "logs/{run}/build_system.tsv"
    wildcard_constraints:
        run=plan.using("era5"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(2000),
    params:
        paper_grid=lambda w: plan[w.run].data.era5.paper_grid,
        periods=lambda w: weather.periods(w.run),
        code=fingerprint("scripts/build_system.py"),
    script:
        "../scripts/build_system.py"
