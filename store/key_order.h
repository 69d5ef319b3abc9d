/* LMDB's own bytewise order of keys, computed faster. The file is the same with or without it. */
#pragma once

#include <lmdb.h>

/* For mdb_set_compare. It also prefetches the page of `stored`. */
int key_order_compare(const MDB_val *sought, const MDB_val *stored);

/* The same for keys that often agree far beyond eight bytes, as those of one list do. */
int key_order_compare_terms(const MDB_val *sought, const MDB_val *stored);

/* Starts loading the page that holds `bytes`, unless this thread has lately done that.
 * A binary search in a cold page would otherwise wait for memory seven times in a row. */
void key_order_prefetch(const void *bytes);
