/* Puts the pages that a bulk load is about to write into huge pages of the page cache.
 *
 * A search in a large store spends much of its time on misses of the TLB, which a map of 2 MiB
 * pages avoids. The kernel maps a file so only where its cache holds such pages, and LMDB's writes
 * are too short to get them. But a write uses the page that it finds. So the file is lengthened
 * first, and the hole is read through a map that asks for huge pages, which takes no I/O.
 *
 * All this is advice: where the kernel or the file system cannot, or anything fails, the load has
 * small pages. Only the one writer of the file may call these. */
#pragma once

#include <stdint.h>

/* A zeroed struct has prepared nothing. */
struct huge_pages {
    uint64_t former_file_bytes;
    uint64_t prepared_bytes; /* the file's length since; 0 if that is unchanged */
};

/* Prepares the part of the file from its end up to about `wanted_bytes`. */
void huge_pages_prepare(struct huge_pages *pages, int file, uint64_t wanted_bytes);

/* Cuts off what was prepared beyond `used_bytes`. */
void huge_pages_trim(struct huge_pages *pages, int file, uint64_t used_bytes);
