/* How much memory this process can have, the page cache included. */
#pragma once

#include <stdint.h>

/* The machine's, or less where a control group of version 2 says so. It reads a few files. */
uint64_t memory_limit_bytes(void);
