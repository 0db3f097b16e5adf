from condflex.workflow.networks import network_detail, network_files


rule read_networks:
    input:
        lambda w: network_files(plan, w.run),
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
        settings=lambda w: plan[w.run].data.pypsa.plain(),
        detail=lambda w: network_detail(plan[w.run]),
        periods=lambda w: weather.periods(w.run),
        code=fingerprint("scripts/read_networks.py"),
    script:
        "../scripts/read_networks.py"
