/* The handlers that routes.c chooses from. */
#pragma once

#include "server/api/exchange.h"

/* queries.c */
handler handle_nearest, handle_radius, handle_within, handle_count, handle_grid;
handler handle_containing, handle_intersects, handle_page_of_points, handle_get_point;

/* streams.c */
handler handle_list_points, handle_backup;

/* batches.c */
handler handle_nearest_batch, handle_radius_batch, handle_count_batch, handle_containing_batch;

/* uploads.c */
handler handle_add_points, handle_patch_points;

/* deletions.c */
handler handle_delete_points;

/* writes.c */
handler handle_put_point, handle_patch_point, handle_delete_point;

/* collections.c */
handler handle_collections, handle_describe, handle_configure, handle_drop;

/* fences.c */
handler handle_list_fences, handle_get_fence, handle_put_fence, handle_delete_fence;

/* members.c */
handler handle_members;

/* events.c */
handler handle_events;

/* tiles.c */
handler handle_tile, handle_tilejson;

/* ogc.c */
handler handle_ogc_landing, handle_ogc_conformance, handle_ogc_api;
handler handle_ogc_collections, handle_ogc_collection, handle_ogc_items, handle_ogc_item;

/* status.c */
handler handle_health, handle_ready, handle_metrics;

/* pages.c */
handler handle_map, handle_map_file, handle_openapi;
