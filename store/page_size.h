/* LMDB before 0.9.30 splits pages above 4 KiB wrongly (ITS#9806), and then fails some writes with
 * MDB_PAGE_FULL. It gives a new file the kernel's page size, which is 16 KiB on a Raspberry Pi 5
 * and 64 KiB on some servers, and has no setting for that. But it keeps the size of an existing
 * file. */
#pragma once

#include <stddef.h>

#include "base/error.h"

bool page_size_is_safe(size_t page_bytes);

/* If LMDB would choose a size that is not safe, creates an empty file with one that is. */
bool page_size_prepare_file(int directory, const char *name, struct error *error);
