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


rule write_network:
    """A variant's set points, as a network that PyPSA opens."""
    input:
        system=lambda w: plan.system(w.run),
        schedules="results/{run}/schedules.nc",
    output:
        network="results/{run}/networks/{variant}.nc",
    log:
        "logs/{run}/write_network/{variant}.log",
    benchmark:
        "logs/{run}/write_network/{variant}.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(2000),
    params:
        operation=lambda w: plan[w.run].grid.operation().plain(),
        code=fingerprint("scripts/write_network.py"),
    script:
        "../scripts/write_network.py"
