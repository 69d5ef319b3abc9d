"""The benchmark: zgeo beside Redis, PostGIS and the network floor. See bench.mk."""
