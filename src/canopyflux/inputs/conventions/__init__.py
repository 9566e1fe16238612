"""What each family of files calls things, and what it implies. One file a family."""

from canopyflux.inputs.conventions import alma, bigleaf, cmip, eddypro, era5, fluxnet, gfs

CONVENTIONS = (
    era5.ERA5,
    cmip.CMIP,
    gfs.GFS,
    alma.ALMA,
    fluxnet.FLUXNET,
    eddypro.EDDYPRO,
    bigleaf.BIGLEAF,
)
