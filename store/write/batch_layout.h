/* The bytes of payloads, for batch.c and batch_reader.c. They travel in a cluster's log.
 *
 * A point is its Z, the sizes of its id (1 byte) and its value (3 bytes), then those two. A patch
 * is its flags, the id's size, lat, lon and expiry, then the id and the properties. Before
 * those properties, a shape's has any radius in millimetres (8), and any geometry after its size
 * (4). In the kinds with many patches or ids, each comes after its size (4 bytes). Settings are
 * their flags, the indexed fields, a zero byte and the time field. */
#pragma once

enum { POINT_HEAD_BYTES = 12, PATCH_HEAD_BYTES = 18, RECORD_SIZE_BYTES = 4 };
enum { SETS_LAT = 1, SETS_LON = 2, SETS_EXPIRY = 4, CLEARS_PROPERTIES = 8 };
enum { SETS_RADIUS = 16, SETS_SHAPE = 32 };
enum { SETS_INDEXED_FIELDS = 1, SETS_TIME_FIELD = 2 };
