rule read_networks:
    input:
        lambda w: weather.networks(w.run),
    output:
        system="resources/{run}/system.nc",
        pypsa="resources/{run}/network.nc",
    log:
        "logs/{run}/read_networks.log",
    benchmark:
        "logs/{run}/read_networks.tsv"
    wildcard_constraints:
        run=plan.using("pypsa"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(4000),
    params:
        carriers=lambda w: plan[w.run].data.carriers.plain(),
        islands=lambda w: plan[w.run].data.pypsa.islands,
        buses=lambda w: plan[w.run].grid.buses,
        periods=lambda w: weather.periods(w.run),
        code=fingerprint("scripts/read_networks.py"),
    script:
        "../scripts/read_networks.py"
