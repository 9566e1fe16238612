"""What each family of files calls things, and what it implies. One file a family."""

from canopyflux.inputs.conventions import (
    alma,
    arm,
    bigleaf,
    campbell,
    cmip,
    eddypro,
    era5,
    fluxnet,
    gfs,
    ncep,
    open_meteo,
    pyfluxpro,
    reddyproc,
)

CONVENTIONS = (
    era5.ERA5,
    cmip.CMIP,
    gfs.GFS,
    ncep.NCEP,
    alma.ALMA,
    fluxnet.FLUXNET,
    eddypro.EDDYPRO,
    eddypro.BIOMET,
    bigleaf.BIGLEAF,
    reddyproc.REDDYPROC,
    pyfluxpro.PYFLUXPRO,
    arm.ARM,
    campbell.CAMPBELL,
    open_meteo.OPEN_METEO,
)
