# Downloads and cutouts are costly, so their rules take no fingerprint of the code.

DOWNLOADS.append(lambda w: weather.downloads)
EXTENT = {"bounds", "resolution", "sarah_dir"}  # named, so that a new setting rebuilds no cutout


rule retrieve_input:
    """The grid, plant list, load, shapes, population and prebuilt cutouts."""
    output:
        file="resources/downloads/{file}",
    log:
        "logs/downloads/retrieve_input/{file}.log",
    benchmark:
        "logs/downloads/retrieve_input/{file}.tsv"
    wildcard_constraints:
        file=any_of(weather.urls),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(500),
        local_cores=1,
    params:
        url=lambda w: weather.urls[w.file],
        kind=lambda w: kind_of(weather.urls[w.file]),
    script:
        "../scripts/retrieve_input.py"


rule build_cutout:
    output:
        cutout="resources/cutouts/{extent}/{year}.nc",
    log:
        "logs/downloads/build_cutout/{extent}/{year}.log",
    benchmark:
        "logs/downloads/build_cutout/{extent}/{year}.tsv"
    wildcard_constraints:
        extent=any_of(weather.built),
        year=r"\d{4}",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(3000),
        local_cores=1,
    params:
        weather=lambda w: weather.built[w.extent].model_dump(mode="json", include=EXTENT),
    script:
        "../scripts/build_cutout.py"


rule build_base_network:
    input:
        unpack(lambda w: weather.base_files(w.run)),
    output:
        network="resources/{run}/grid/base.nc",
    log:
        "logs/{run}/build_base_network.log",
    benchmark:
        "logs/{run}/build_base_network.tsv"
    wildcard_constraints:
        run=plan.using("era5"),
    priority: 20  # its mistakes should show before hours go into cutouts
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(2000),
    params:
        settings=lambda w: base_params(plan[w.run]),
        code=fingerprint("scripts/build_base_network.py"),
    script:
        "../scripts/build_base_network.py"


rule simplify_network:
    input:
        network="resources/{run}/grid/base.nc",
    output:
        network="resources/{run}/grid/simplified.nc",
    log:
        "logs/{run}/simplify_network.log",
    benchmark:
        "logs/{run}/simplify_network.tsv"
    wildcard_constraints:
        run=plan.using("era5"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1000),
    params:
        code=fingerprint("scripts/simplify_network.py"),
    script:
        "../scripts/simplify_network.py"


rule build_load:
    input:
        lambda w: weather.load_files(w.run),
    output:
        load="resources/{run}/load.nc",
    log:
        "logs/{run}/build_load.log",
    benchmark:
        "logs/{run}/build_load.tsv"
    wildcard_constraints:
        run=plan.using("era5"),
    priority: 20
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(2000),
    params:
        country=lambda w: plan[w.run].data.era5.country,
        reading=lambda w: plan[w.run].data.era5.reading.plain(),
        test=lambda w: weather.periods(w.run)[1],
        code=fingerprint("scripts/build_load.py"),
    script:
        "../scripts/build_load.py"
