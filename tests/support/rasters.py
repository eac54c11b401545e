import rasterio


def raster(path, values, west=29, north=5, side=0.125):
    transform = rasterio.transform.from_origin(west, north, side, side)
    with rasterio.open(path, "w", "GTiff", *values.shape[::-1], 1, "EPSG:4326", transform, "float64") as file:
        file.write(values, 1)
    return path
