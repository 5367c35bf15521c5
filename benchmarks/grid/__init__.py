"""The grid: ring by size by kind of product, each cell beside the fastest installed peer."""
