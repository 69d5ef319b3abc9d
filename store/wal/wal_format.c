#include "store/wal/wal_format.h"

#include <unistd.h>
#include <zlib.h>

#include "base/endian.h"

#define MAGIC "zgeo-wal"

const char *wal_file_name(uint64_t generation) {
    return generation % WAL_FILE_COUNT == 0 ? "wal.0" : "wal.1";
}

static uint32_t checksum(uint32_t so_far, struct slice bytes) {
    return (uint32_t)crc32_z(so_far, (const Bytef *)slice_text(bytes), bytes.size);
}

void wal_header_encode(const struct wal_header *header, char bytes[WAL_HEADER_BYTES]) {
    slice_copy(bytes, SLICE(MAGIC));
    be64_write(bytes + 8, header->log_id);
    be64_write(bytes + 16, header->generation);
    be64_write(bytes + 24, header->marker);
    be64_write(bytes + 32, header->previous_end);
    be32_write(bytes + 40, checksum(0, (struct slice){bytes, 40}));
}

bool wal_header_read(int file, struct wal_header *header) {
    char bytes[WAL_HEADER_BYTES];
    char expected[WAL_HEADER_BYTES];
    if (pread(file, bytes, sizeof bytes, 0) != (ssize_t)sizeof bytes) {
        return false;
    }
    *header = (struct wal_header){be64_read(bytes + 8), be64_read(bytes + 16),
                                  be64_read(bytes + 24), be64_read(bytes + 32)};
    wal_header_encode(header, expected);
    return memcmp(bytes, expected, sizeof bytes) == 0;
}

/* The offset is in the checksum, so a frame counts only where it was meant to be. */
void wal_frame_head_encode(uint64_t marker, uint64_t offset, struct slice records,
                           char head[WAL_FRAME_HEAD_BYTES]) {
    char place[8];
    be64_write(place, offset);
    be64_write(head, marker);
    be32_write(head + 8, (uint32_t)records.size);
    be32_write(head + 12, checksum(checksum(0, (struct slice){place, sizeof place}), records));
}
